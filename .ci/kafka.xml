<!-- Apache Kafka's broker, for `install-kafka`. Maven fetches an extension and its libraries by itself. A
     dependency would need a plug-in, which takes longer to fetch than Kafka does. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>kinestream</groupId>
  <artifactId>kafka-for-tests</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <build>
    <extensions>
      <extension>
        <groupId>org.apache.kafka</groupId>
        <artifactId>kafka_2.13</artifactId>
        <version>4.4.0</version>
      </extension>
      <extension><!-- without it, Kafka logs nothing -->
        <groupId>org.slf4j</groupId>
        <artifactId>slf4j-simple</artifactId>
        <version>1.7.36</version>
      </extension>
    </extensions>
  </build>
</project>
