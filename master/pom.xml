<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.logvac</groupId>
    <artifactId>logvac-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>logvac-master</artifactId>
  <description>The vacuum master, and the facade that a host opens.</description>

  <properties>
    <module.name>io.logvac</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-vacuum-data</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-reclaim</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-workers</artifactId>
    </dependency>
    <dependency>
      <groupId>org.hdrhistogram</groupId>
      <artifactId>HdrHistogram</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-io</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
