<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.logvac</groupId>
    <artifactId>logvac-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>logvac-engine</artifactId>
  <description>The reference MVCC store.</description>

  <properties>
    <module.name>io.logvac.engine</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-master</artifactId>
    </dependency>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-io</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <!-- The tests of the modules above share a few classes. -->
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <executions>
          <execution>
            <goals>
              <goal>test-jar</goal>
            </goals>
            <configuration>
              <includes>
                <include>**/testing/*</include>
              </includes>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
