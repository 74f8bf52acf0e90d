package io.logvac.harness.trace;

import io.logvac.harness.trace.encoding.ChunkStream;
import java.nio.charset.StandardCharsets;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** The text of a built-in workload, which writes its lines here a round at a time. */
final class Script extends ChunkStream {
    private static final String KEY_PADDING = " k0000000";

    private final StringBuilder text = new StringBuilder();
    private final SplittableRandom random = new SplittableRandom(1);
    private final Workload workload;
    private int round;
    private @Nullable OrderEntry orderEntry;

    Script(Workload workload) {
        this.workload = workload;
    }

    double share() {
        return (double) round / workload.rounds();
    }

    /** Returns what the workload of orders remembers between its rounds. */
    OrderEntry orderEntry() {
        orderEntry = orderEntry != null ? orderEntry : new OrderEntry(this);
        return orderEntry;
    }

    int random(int bound) {
        return random.nextInt(bound);
    }

    void lines(String... lines) {
        for (String line : lines) {
            text.append(line).append('\n');
        }
    }

    void keyed(String start, int row) {
        appendKey(text.append(start), row).append('\n');
    }

    void put(String transactionAndTable, int row, int sizeBytes) {
        appendKey(text.append("put ").append(transactionAndTable), row);
        text.append(" @")
                .append(sizeBytes)
                .append(':')
                .append(random(Noise.PERIOD_BYTES))
                .append('\n');
    }

    private static StringBuilder appendKey(StringBuilder line, int row) {
        String digits = Integer.toString(row);
        return line.append(KEY_PADDING, 0, KEY_PADDING.length() - digits.length())
                .append(digits);
    }

    @Override
    protected byte @Nullable [] nextChunk() {
        if (round == workload.rounds()) {
            return null;
        }
        workload.writeRound(round++, this);
        byte[] bytes = text.toString().getBytes(StandardCharsets.UTF_8);
        text.setLength(0);
        return bytes;
    }
}
