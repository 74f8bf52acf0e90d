<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <!-- It has no parent, so that importing it fixes no other library's version. -->
  <groupId>io.logvac</groupId>
  <artifactId>logvac-bom</artifactId>
  <version>0.1.0-SNAPSHOT</version>
  <packaging>pom</packaging>
  <description>The versions of logvac's modules.</description>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-io</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-wal</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-vacuum-data</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-dropped-files</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-reclaim</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-mvcc</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-workers</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-master</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-engine</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-testkit</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-micrometer</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.logvac</groupId>
        <artifactId>logvac-kafka-streams</artifactId>
        <version>${project.version}</version>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <build>
    <plugins>
      <!-- This module is built first, and `mvn spotless:apply` looks for the plugin in it. -->
      <plugin>
        <groupId>com.diffplug.spotless</groupId>
        <artifactId>spotless-maven-plugin</artifactId>
        <version>3.11.0</version>
      </plugin>
    </plugins>
  </build>
</project>
