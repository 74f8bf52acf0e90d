package io.logvac.kafka.bench;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.SplittableRandom;
import org.apache.kafka.common.utils.Bytes;

/**
 * A stream of puts of 100 bytes, with keys drawn evenly. One in twenty is late, by up to a tenth of the retention, which is a day.
 *
 * @param retained how many of the puts a day has
 * @param reads how many of each kind follow them
 */
record Workload(String name, int keys, int puts, int retained, int reads) {
    static final Duration RETENTION = Duration.ofDays(1);

    private static final int VALUE_BYTES = 100;

    Workload dividedBy(int divisor) {
        return new Workload(
                name,
                Math.max(Math.min(keys, 16), keys / divisor),
                puts / divisor,
                retained / divisor,
                reads / divisor);
    }

    long now(int put) {
        return RETENTION.toMillis() + put * RETENTION.toMillis() / retained;
    }

    long timestamp(int put, SplittableRandom random) {
        return now(put) - (random.nextInt(20) == 0 ? random.nextLong(RETENTION.toMillis() / 10) : 0);
    }

    /** Returns 16 bytes. */
    Bytes key(SplittableRandom random) {
        long number = random.nextInt(keys);
        return Bytes.wrap(ByteBuffer.allocate(16)
                .putLong(number * 0x9E3779B97F4A7C15L)
                .putLong(number)
                .array());
    }

    byte[] value(SplittableRandom random) {
        byte[] value = new byte[VALUE_BYTES];
        random.nextBytes(value);
        return value;
    }
}
