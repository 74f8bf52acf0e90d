package io.logvac.kafka.store;

import java.time.Instant;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.query.MultiVersionedKeyQuery;
import org.apache.kafka.streams.query.Position;
import org.apache.kafka.streams.query.PositionBound;
import org.apache.kafka.streams.query.Query;
import org.apache.kafka.streams.query.QueryResult;
import org.apache.kafka.streams.query.VersionedKeyQuery;

/** Answers interactive queries. The bound is checked, and the position taken, at the moment of the read. */
final class Queries {
    private Queries() {}

    @SuppressWarnings("unchecked") // The layers above have turned a query's key into bytes, and expect bytes back.
    static <R> QueryResult<R> answer(
            StateStore store, Partition partition, Query<R> query, PositionBound bound, IsolationLevel level) {
        return partition.read(level, view -> {
            QueryResult<?> result;
            if (!(query instanceof VersionedKeyQuery || query instanceof MultiVersionedKeyQuery)) {
                result = QueryResult.forUnknownQueryType(query, store);
            } else if (!hasReached(view.position(), bound.position(), partition.number())) {
                result = QueryResult.notUpToBound(view.position(), bound, partition.number());
            } else if (query instanceof VersionedKeyQuery<?, ?> single) {
                long time = single.asOfTimestamp().map(Queries::millisOf).orElse(Long.MAX_VALUE);
                result = QueryResult.forResult(view.recordAsOf(((Bytes) single.key()).get(), time));
            } else {
                result = QueryResult.forResult(
                        new TimeRange(partition, level, (MultiVersionedKeyQuery<Bytes, byte[]>) query).fill(view));
            }
            result.setPosition(view.position().copy());
            return (QueryResult<R>) result;
        });
    }

    /** Counts a time that is too far off for milliseconds as the first or the last. */
    static long millisOf(Instant time) {
        if (time.isAfter(Instant.ofEpochMilli(Long.MAX_VALUE))) {
            return Long.MAX_VALUE;
        }
        return time.isBefore(Instant.ofEpochMilli(Long.MIN_VALUE)) ? Long.MIN_VALUE : time.toEpochMilli();
    }

    private static boolean hasReached(Position position, Position bound, int partition) {
        return bound.getTopics().stream().allMatch(topic -> {
            Long wanted = bound.getPartitionPositions(topic).get(partition);
            Long seen = position.getPartitionPositions(topic).get(partition);
            return wanted == null || (seen != null && seen >= wanted);
        });
    }
}
