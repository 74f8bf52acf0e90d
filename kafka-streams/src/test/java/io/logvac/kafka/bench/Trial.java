package io.logvac.kafka.bench;

import io.logvac.io.LocalFileSystem;
import io.logvac.kafka.LogvacStores;
import io.logvac.kafka.testing.TaskContext;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.state.VersionedBytesStore;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;

/** One store's turn at a workload, in a folder of its own. Both stores get the same calls, below Kafka's serializers. */
final class Trial {
    /** What is measured. */
    enum Figure {
        PUTS("puts a second", true),
        LATEST("latest reads a second", true),
        AS_OF("as-of reads a second", true),
        RUNNING("most KiB on disk, running", false),
        CLOSED("KiB on disk, closed", false),
        RESTORE("ms to restore", false);

        final String label;
        final boolean moreIsBetter;

        Figure(String label, boolean moreIsBetter) {
            this.label = label;
            this.moreIsBetter = moreIsBetter;
        }
    }

    /** As much as the built-in store has by default, in its block cache and write buffers. */
    private static final Map<String, Object> SETTINGS = Map.of(LogvacStores.CACHE_BYTES_CONFIG, "98MiB");

    private static final int RESTORE_BATCH = 1_000;
    private static final int SAMPLES = 20;

    final Map<Figure, Double> figures = new EnumMap<>(Figure.class);
    /** A digest of all answers. */
    long answers;

    private final Workload load;
    private final VersionedBytesStoreSupplier supplier;

    Trial(Workload load, VersionedBytesStoreSupplier supplier, Path folder) throws IOException {
        this.load = load;
        this.supplier = supplier;
        process(folder.resolve("active"));
        restore(folder.resolve("restored"));
    }

    /** Closing counts towards the puts, so that what a store has put off is paid for. */
    private void process(Path folder) throws IOException {
        TaskContext context = new TaskContext(folder, SETTINGS);
        VersionedBytesStore store = context.open(supplier);
        SplittableRandom random = new SplittableRandom(1);
        long mostBytes = 0;
        long start = System.nanoTime();
        for (int put = 0; put < load.puts(); put++) {
            context.at("input", put);
            answers = 31 * answers + store.put(load.key(random), load.value(random), load.timestamp(put, random));
            if ((put + 1) % (load.puts() / SAMPLES) == 0) {
                context.commit(store, put);
                mostBytes = Math.max(mostBytes, new LocalFileSystem().allocatedBytes(folder));
            }
        }
        long putNanos = System.nanoTime() - start;
        figures.put(Figure.LATEST, read(store, load.reads(), false));
        figures.put(Figure.AS_OF, read(store, load.reads(), true));
        start = System.nanoTime();
        store.close();
        figures.put(Figure.PUTS, load.puts() * 1e9 / (putNanos + System.nanoTime() - start));
        long closedBytes = new LocalFileSystem().allocatedBytes(folder);
        figures.put(Figure.RUNNING, Math.max(mostBytes, closedBytes) / 1024.0);
        figures.put(Figure.CLOSED, closedBytes / 1024.0);
    }

    private double read(VersionedBytesStore store, int reads, boolean asOf) {
        SplittableRandom random = new SplittableRandom(2);
        long now = load.now(load.puts());
        long start = System.nanoTime();
        for (int read = 0; read < reads; read++) {
            Bytes key = load.key(random);
            byte[] found = asOf ? store.get(key, now - random.nextLong(Workload.RETENTION.toMillis())) : store.get(key);
            answers = 31 * answers + (found == null ? 0 : ByteBuffer.wrap(found).getLong() + found[found.length - 1]);
        }
        return reads * 1e9 / (System.nanoTime() - start);
    }

    /** From opening to closing, with the whole stream as the changelog. No broker is in it. */
    private void restore(Path folder) throws IOException {
        TaskContext context = new TaskContext(folder, SETTINGS);
        SplittableRandom random = new SplittableRandom(1);
        long start = System.nanoTime();
        VersionedBytesStore store = context.open(supplier);
        for (int put = 0; put < load.puts(); ) {
            List<ConsumerRecord<byte[], byte[]>> batch = new ArrayList<>();
            for (; put < load.puts() && batch.size() < RESTORE_BATCH; put++) {
                batch.add(TaskContext.record(load.key(random).get(), load.value(random), load.timestamp(put, random)));
            }
            context.restore(batch);
        }
        context.commit(store, load.puts());
        read(store, 100, true);
        store.close();
        figures.put(Figure.RESTORE, (System.nanoTime() - start) / 1e6);
    }
}
