package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Table;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** A store with one table on a simulated disk and one thread, with small pages, log segments and pool. */
final class SimulatedStore implements AutoCloseable {
    static final Path DIRECTORY = Path.of("/store");
    static final String TABLE = "t";
    static final long AMPLE_BYTES = 1L << 40;
    static final CompactionProgress QUIET = (table, done, total) -> {};

    SimulatedFileSystem fs;
    ManualScheduler scheduler;
    Store store;
    StoreOptions options;
    private final long seed;

    /** Uses pages and disk blocks of 512 bytes. */
    SimulatedStore(long seed) throws IOException {
        this(seed, new SimulatedFileSystem(seed, 512), small());
    }

    SimulatedStore(long seed, SimulatedFileSystem fs, StoreOptions options) throws IOException {
        this.seed = seed;
        this.fs = fs;
        this.options = options;
        fs.setCapacityBytes(AMPLE_BYTES);
        open();
        try (Session session = begin()) {
            session.createTable(TABLE);
            session.commit();
        }
    }

    /** Returns one whose thin pages stay for compaction. */
    static SimulatedStore unpacked(long seed) throws IOException {
        return unpacked(seed, new SimulatedFileSystem(seed, 512), small());
    }

    static SimulatedStore unpacked(long seed, SimulatedFileSystem fs, StoreOptions options) throws IOException {
        return new SimulatedStore(seed, fs, options.withVacuum(options.vacuum.with(Setting.PACK, false)));
    }

    static VacuumConfig smallLog() {
        return SmallStore.log(1024, 4, 16);
    }

    static StoreOptions small() {
        return SmallStore.options(smallLog(), 64 * 512);
    }

    static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.ISO_8859_1);
    }

    static String text(byte[] bytes) {
        return bytes == null ? null : new String(bytes, StandardCharsets.ISO_8859_1);
    }

    static String key(int number) {
        return "k" + (1_000_000 + number);
    }

    /** Returns a value that tells which it is, and that does not compress. */
    static String value(int number, int length) {
        byte[] noise = new byte[length];
        new SplittableRandom(number).nextBytes(noise);
        return text(noise);
    }

    static NavigableMap<String, String> rows(Session session) throws IOException {
        NavigableMap<String, String> rows = new TreeMap<>();
        session.scan(TABLE, new byte[0], null, (key, value) -> {
            assertThat(rows.put(text(key), text(value))).isNull();
            return true;
        });
        return rows;
    }

    /** Writes a row or, with a null value, deletes it. */
    static void write(Session session, String key, String value) throws IOException {
        if (value == null) {
            session.delete(TABLE, bytes(key));
        } else {
            session.put(TABLE, bytes(key), bytes(value));
        }
    }

    void open() throws IOException {
        scheduler = new ManualScheduler(seed, 0);
        store = Store.open(DIRECTORY, options.withFileSystem(fs).withScheduler(scheduler));
    }

    void crashAndOpen() throws IOException {
        fs = fs.crash();
        open();
    }

    /** Runs some work with the power failing at an I/O step, and tells whether the work got that far. */
    boolean losesPowerIn(long ioStep, Gate.Step work) throws IOException {
        fs.powerLossAfter(ioStep);
        try {
            work.run();
        } catch (IOException e) {
            if (!fs.hasLostPower()) {
                throw e;
            }
        }
        return fs.hasLostPower();
    }

    Session begin() {
        return store.begin("test");
    }

    void commit(String key, String value) throws IOException {
        try (Session session = begin()) {
            write(session, key, value);
            session.commit();
        }
    }

    /** Writes rows in one transaction, in the given order. */
    void commit(Iterable<Integer> numbers, IntFunction<String> values) throws IOException {
        try (Session session = begin()) {
            for (int number : numbers) {
                write(session, key(number), values.apply(number));
            }
            session.commit();
        }
    }

    static List<Integer> upTo(int count) {
        return IntStream.range(0, count).boxed().toList();
    }

    static List<Integer> shuffled(int count, long seed) {
        List<Integer> numbers = new ArrayList<>(upTo(count));
        Collections.shuffle(numbers, new Random(seed));
        return numbers;
    }

    NavigableMap<String, String> rows() throws IOException {
        try (Session session = begin()) {
            return rows(session);
        }
    }

    void drain() throws IOException {
        store.vacuum().drain();
    }

    Table table() {
        return store.host().catalog().newest(TABLE);
    }

    /** Returns every version in the heap, whoever sees it, as a key and a value. */
    List<Map.Entry<String, String>> versions() throws IOException {
        List<Map.Entry<String, String>> versions = new ArrayList<>();
        Heap heap = table().storage.heap;
        for (int page = heap.file().nextPage(0); page >= 0; page = heap.file().nextPage(page + 1)) {
            try (Frame frame = heap.file().fix(page, Access.COLD_READ)) {
                for (int slot = 0; slot < HeapPage.slots(frame.bytes); slot++) {
                    int at = HeapPage.offset(frame.bytes, slot);
                    if (at != 0) {
                        versions.add(Map.entry(text(Version.key(frame.bytes, at)), text(heap.value(frame.bytes, at))));
                    }
                }
            }
        }
        return versions;
    }

    long tableBytes() throws IOException {
        return fs.allocatedBytes(DIRECTORY.resolve("tables"));
    }

    List<String> tableFiles() throws IOException {
        return fs.list(DIRECTORY.resolve("tables")).stream()
                .map(file -> file.getFileName().toString())
                .toList();
    }

    /** Sizes the disk so that a compaction finds this much room. */
    void leaveRoom(long bytes) throws IOException {
        fs.setCapacityBytes(fs.usedBytes() + (1 << 30));
        fs.setCapacityBytes(fs.usedBytes() + (1 << 30) - store.vacuum().roomBytes() + bytes);
    }

    List<String> closeAndVerify() throws IOException {
        store.close();
        fs.setCapacityBytes(AMPLE_BYTES); // Its temporary folder is on this disk too.
        return Inspection.verify(fs, DIRECTORY);
    }

    /** Every test ends with a store that verifies. */
    @Override
    public void close() throws IOException {
        assertThat(closeAndVerify()).isEmpty();
    }
}
