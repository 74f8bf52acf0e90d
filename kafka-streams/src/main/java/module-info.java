/** A versioned state store for Kafka Streams. Start at {@link io.logvac.kafka.LogvacStores}. */
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"}) // Kafka has no descriptors.
module io.logvac.kafka {
    requires transitive kafka.streams;
    requires io.logvac;
    requires kafka.clients;

    exports io.logvac.kafka;
}
