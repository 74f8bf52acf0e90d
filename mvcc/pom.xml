<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.logvac</groupId>
    <artifactId>logvac-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>logvac-mvcc</artifactId>
  <description>Transactions, snapshots and holds, and the rule for a dead version.</description>

  <properties>
    <module.name>io.logvac.mvcc</module.name>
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
  </dependencies>
</project>
