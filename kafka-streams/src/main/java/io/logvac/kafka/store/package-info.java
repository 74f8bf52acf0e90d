/** Kafka's contract: the grace period, queries, restoring, offsets, metrics, and what becomes of a damaged store. */
@NullMarked
package io.logvac.kafka.store;

import org.jspecify.annotations.NullMarked;
