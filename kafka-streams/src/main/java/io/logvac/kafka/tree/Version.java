package io.logvac.kafka.tree;

import org.jspecify.annotations.Nullable;

/**
 * What a key has from a timestamp on.
 *
 * @param timestamp when it starts to be valid
 * @param value null for a tombstone
 */
@SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
public record Version(long timestamp, byte @Nullable [] value) {}
