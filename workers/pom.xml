<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.logvac</groupId>
    <artifactId>logvac-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>logvac-workers</artifactId>
  <description>The vacuum workers and the pinned list.</description>

  <properties>
    <module.name>io.logvac.workers</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-wal</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-dropped-files</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-mvcc</artifactId>
    </dependency>
    <dependency>
      <groupId>org.agrona</groupId>
      <artifactId>agrona</artifactId>
    </dependency>
    <dependency>
      <groupId>org.jctools</groupId>
      <artifactId>jctools-core</artifactId>
    </dependency>
    <dependency>
      <groupId>at.yawk.lz4</groupId>
      <artifactId>lz4-java</artifactId>
    </dependency>
  </dependencies>
</project>
