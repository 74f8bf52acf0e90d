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
        // An exception under the lock stops the store, so what the caller has made is looked at before.
        Position wanted = bound.position();
        Partition.Read<QueryResult<?>> answer;
        if (query instanceof VersionedKeyQuery<?, ?> single) {
            byte[] key = ((Bytes) single.key()).get();
            long time = single.asOfTimestamp().map(Queries::millisOf).orElse(Long.MAX_VALUE);
            answer = view -> QueryResult.forResult(view.recordAsOf(key, time));
        } else if (query instanceof MultiVersionedKeyQuery) {
            TimeRange range = new TimeRange(partition, level, (MultiVersionedKeyQuery<Bytes, byte[]>) query);
            answer = view -> QueryResult.forResult(range.fill(view));
        } else {
            QueryResult<R> unknown = QueryResult.forUnknownQueryType(query, store);
            unknown.setPosition(partition.read(level, view -> view.position().copy()));
            return unknown;
        }
        return partition.read(level, view -> {
            QueryResult<?> result = hasReached(view.position(), wanted, partition.number())
                    ? answer.from(view)
                    : QueryResult.notUpToBound(view.position(), bound, partition.number());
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
