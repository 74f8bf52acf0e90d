package io.logvac.kafka.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.query.MultiVersionedKeyQuery;
import org.apache.kafka.streams.query.PositionBound;
import org.apache.kafka.streams.query.Query;
import org.apache.kafka.streams.query.QueryConfig;
import org.apache.kafka.streams.query.QueryResult;
import org.apache.kafka.streams.query.VersionedKeyQuery;
import org.apache.kafka.streams.state.VersionedRecord;
import org.apache.kafka.streams.state.VersionedRecordIterator;

/** Calls to a store, with keys and answers as text that a failed test can show. */
public final class Calls {
    private Calls() {}

    public static Bytes key(String text) {
        return Bytes.wrap(text.getBytes(UTF_8));
    }

    public static byte[] value(String text) {
        return text == null ? null : text.getBytes(UTF_8);
    }

    /** Shows what {@code get} or {@code delete} has returned. */
    public static String show(byte[] found) {
        return found == null
                ? null
                : new String(found, 8, found.length - 8, UTF_8) + "@"
                        + ByteBuffer.wrap(found).getLong();
    }

    public static String show(VersionedRecord<byte[]> found) {
        return found == null
                ? null
                : new String(found.value(), UTF_8) + "@" + found.timestamp()
                        + found.validTo().map(end -> ".." + end).orElse("");
    }

    public static <R> QueryResult<R> ask(StateStore store, Query<R> query) {
        return store.query(query, PositionBound.unbounded(), new QueryConfig(false));
    }

    public static String asOf(StateStore store, Bytes key, long time) {
        return show(ask(store, VersionedKeyQuery.<Bytes, byte[]>withKey(key).asOf(Instant.ofEpochMilli(time)))
                .getResult());
    }

    public static List<VersionedRecord<byte[]>> range(
            StateStore store, Bytes key, long from, long to, boolean ascending) {
        MultiVersionedKeyQuery<Bytes, byte[]> query = MultiVersionedKeyQuery.<Bytes, byte[]>withKey(key)
                .fromTime(Instant.ofEpochMilli(from))
                .toTime(Instant.ofEpochMilli(to));
        List<VersionedRecord<byte[]>> found = new ArrayList<>();
        try (VersionedRecordIterator<byte[]> versions = ask(
                        store, ascending ? query.withAscendingTimestamps() : query.withDescendingTimestamps())
                .getResult()) {
            versions.forEachRemaining(found::add);
        }
        return found;
    }

    public static List<String> shown(List<VersionedRecord<byte[]>> versions) {
        return versions.stream().map(Calls::show).toList();
    }
}
