package io.logvac.kafka.store;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.kafka.history.History;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.query.Position;

/**
 * How far a store has come in its topics. It is saved with the versions, so the two always agree. Guarded by their lock.
 *
 * <p>Saved as whether there are uncommitted puts, whether there ever was a record, the changelog offsets, and the position. Each of
 * the last two is a count, and that many of topic, partition and offset.
 */
final class Progress implements History.Note {
    final Map<TopicPartition, Long> offsets = new HashMap<>();
    /** The input that the stored versions reflect. */
    final Position position = Position.emptyPosition();
    /** Whether the versions have puts that Kafka has not committed. */
    boolean uncommitted;

    boolean written;

    /** Takes in a commit's offsets. With none, Kafka says that those so far are no longer to be trusted. */
    void commit(Map<TopicPartition, Long> committed) {
        if (committed.isEmpty()) {
            offsets.clear();
        }
        offsets.putAll(committed);
        offsets.values().removeIf(Objects::isNull);
        uncommitted = false;
    }

    @Override
    public void load(Decoder in) throws IOException {
        uncommitted = in.flag();
        written = in.flag();
        offsets.putAll(read(in));
        read(in).forEach((at, offset) -> position.withComponent(at.topic(), at.partition(), offset));
    }

    @Override
    public void save(Encoder out) {
        Map<TopicPartition, Long> input = new HashMap<>();
        for (String topic : position.getTopics()) {
            position.getPartitionPositions(topic)
                    .forEach((partition, offset) -> input.put(new TopicPartition(topic, partition), offset));
        }
        out.flag(uncommitted).flag(written);
        write(out, offsets);
        write(out, input);
    }

    private static Map<TopicPartition, Long> read(Decoder in) throws IOException {
        Map<TopicPartition, Long> found = new HashMap<>();
        for (int left = in.count(); left > 0; left--) {
            found.put(new TopicPartition(in.text(), (int) in.number()), in.number());
        }
        return found;
    }

    private static void write(Encoder out, Map<TopicPartition, Long> offsets) {
        out.number(offsets.size());
        offsets.forEach(
                (at, offset) -> out.text(at.topic()).number(at.partition()).number(offset));
    }
}
