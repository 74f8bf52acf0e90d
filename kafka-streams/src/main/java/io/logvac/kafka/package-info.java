/** A versioned state store for Kafka Streams. Start at {@link io.logvac.kafka.LogvacStores}. This package is public API. */
@NullMarked
package io.logvac.kafka;

import org.jspecify.annotations.NullMarked;
