package io.logvac.harness.trace;

import org.jspecify.annotations.Nullable;

/**
 * One line of a trace. A field that its operation does not have is empty.
 *
 * @param line its number, from 1
 * @param operation what it does
 * @param transaction the transaction's name
 * @param table the table's name
 * @param index the secondary index's name, and what a new one is on
 * @param key the key, or where a scan or a find starts
 * @param value the value of a put
 * @param end where that stops, if it does
 */
@SuppressWarnings("ArrayRecordComponent") // The arrays are the step's own, and a value is too large to copy.
public record Step(
        long line,
        Operation operation,
        String transaction,
        String table,
        Index index,
        byte[] key,
        byte[] value,
        byte @Nullable [] end) {

    /** The name of a transaction that lasts for one line. */
    public static final String ONE_LINE = "-";

    /** A secondary index, with the place of its key in a value. */
    public record Index(String name, int offset, int length) {
        static final Index NONE = new Index("", 0, 0);
    }
}
