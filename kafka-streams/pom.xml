<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.logvac</groupId>
    <artifactId>logvac-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>logvac-kafka-streams</artifactId>
  <description>A versioned state store for Kafka Streams, whose history logvac collects.</description>

  <properties>
    <module.name>io.logvac.kafka</module.name>
    <kafka.version>4.4.0</kafka.version>
    <kafka.tests>!broker</kafka.tests>
    <kafka.run>example.ExchangeRates</kafka.run>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.logvac</groupId>
      <artifactId>logvac-master</artifactId>
    </dependency>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka-streams</artifactId>
      <version>${kafka.version}</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka-streams-test-utils</artifactId>
      <version>${kafka.version}</version>
      <scope>test</scope>
    </dependency>
    <!-- The broker itself. -->
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>${kafka.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
      <version>2.0.17</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-nop</artifactId>
      <version>2.0.17</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <groups>${kafka.tests}</groups>
        </configuration>
      </plugin>
      <!-- The example and the benchmark lie with the tests, since they need a broker and the built-in store. -->
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <configuration>
          <skip>false</skip>
          <classpathScope>test</classpathScope>
          <commandlineArgs>-classpath %classpath io.logvac.kafka.${kafka.run}</commandlineArgs>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- Runs the tests that need a real broker, in place of this module's others. -->
    <profile>
      <id>broker</id>
      <properties>
        <kafka.tests>broker</kafka.tests>
      </properties>
    </profile>
  </profiles>
</project>
