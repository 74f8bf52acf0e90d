package io.logvac.testkit;

import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.VacuumConfig;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Assertions;
import org.opentest4j.AssertionFailedError;

/** One host on a simulated disk and one thread, with the means to crash it and to make its jobs run twice. */
final class Rig implements Closeable {
    interface Opener {
        Subject open(Setup setup) throws IOException;
    }

    interface Steps {
        void run() throws IOException;
    }

    static final int TABLE = 1;

    /** Small blocks and pages, so that a few rows fill many. */
    private static final VacuumConfig CONFIG = VacuumConfig.defaults()
            .with(Setting.LOG_PAGE_BYTES, 512)
            .with(Setting.BLOCK_PAGES, 2)
            .with(Setting.SEGMENT_PAGES, 16)
            .with(Setting.CATALOG_PAGE_BYTES, 256)
            .with(Setting.RESERVE_BYTES, 0L)
            .with(Setting.WORKERS, 2)
            .with(Setting.JOB_ATTEMPTS, 1);

    private final Opener opener;
    private final Path scratch;
    private final long seed;
    private final SplittableRandom random;
    private final VacuumConfig config;
    private final Saboteur saboteur = new Saboteur();
    private SimulatedFileSystem disk;
    private Subject subject;

    Rig(Opener opener, Path scratch, long seed, boolean packs) throws IOException {
        this.opener = opener;
        this.scratch = Files.createDirectories(scratch);
        this.seed = seed;
        this.random = new SplittableRandom(seed);
        this.config = CONFIG.with(Setting.PACK, packs);
        this.disk = new SimulatedFileSystem(seed);
        this.subject = opener.open(setup());
    }

    Subject host() {
        return subject;
    }

    SimulatedFileSystem disk() {
        return disk;
    }

    SplittableRandom random() {
        return random;
    }

    /** Writes rows, and leaves the writer open. */
    Subject.Writer write(Map<String, String> rows) throws IOException {
        Subject.Writer writer = subject.write();
        for (Map.Entry<String, String> row : rows.entrySet()) {
            writer.put(TABLE, row.getKey(), row.getValue());
        }
        return writer;
    }

    void commit(Map<String, String> rows) throws IOException {
        write(rows).commit();
    }

    Map<String, String> read(Collection<String> keys) throws IOException {
        try (Subject.Reader reader = subject.read()) {
            return read(reader, keys);
        }
    }

    static Map<String, String> read(Subject.Reader reader, Collection<String> keys) throws IOException {
        Map<String, String> rows = new TreeMap<>();
        for (String key : keys) {
            String value = reader.get(TABLE, key);
            if (value != null) {
                rows.put(key, value);
            }
        }
        return rows;
    }

    /** Commits one write; a null value deletes. */
    void commit(int table, String key, @Nullable String value) throws IOException {
        Subject.Writer writer = subject.write();
        write(writer, table, key, value);
        writer.commit();
    }

    static void write(Subject.Writer writer, int table, String key, @Nullable String value) throws IOException {
        if (value == null) {
            writer.delete(table, key);
        } else {
            writer.put(table, key, value);
        }
    }

    void drain() throws IOException {
        subject.letTimePass();
        subject.vacuum().drain();
    }

    /** Lets the host do the pending jobs, and then fails them, so that {@link #repeatJobs} runs them a second time. */
    void vacuumWithoutCredit() throws IOException {
        failJobs(Moment.AFTER_THE_HOST);
    }

    /** Fails the pending jobs before the host hears of them, so that later ones overtake them. */
    void putJobsOff() throws IOException {
        failJobs(Moment.BEFORE_THE_HOST);
    }

    void drainAllButWhatIsPutOff() throws IOException {
        failJobs(Moment.NEVER);
    }

    private void failJobs(Moment moment) throws IOException {
        saboteur.moment = moment;
        try {
            IOException failure = Assertions.assertThrows(
                    IOException.class, this::drain, "No job was heard of: log every write, and use Setup's listener");
            if (!(failure.getCause() instanceof Sabotage)) {
                throw failure;
            }
        } finally {
            saboteur.moment = Moment.NEVER;
        }
    }

    void repeatJobs() throws IOException {
        subject.vacuum().retrySetAside();
        drain();
    }

    /** Cuts the power, and opens the host again. */
    void crash() throws IOException {
        reopenOn(disk.crash());
    }

    /** Ends the process but keeps all that it wrote, and opens the host again. */
    void kill() throws IOException {
        reopenOn(disk.kill());
    }

    private void reopenOn(SimulatedFileSystem next) throws IOException {
        disk = next;
        Assertions.assertThrows(
                IOException.class, subject::close, "Closing did no I/O: open the host on Setup's file system");
        reopen();
    }

    /** Returns false if the steps were cut short by the loss of power that the disk has been told of. */
    boolean untilPowerLoss(Steps steps) throws IOException {
        try {
            steps.run();
            return true;
        } catch (IOException | UncheckedIOException e) {
            if (!disk.hasLostPower()) {
                throw e;
            }
            return false;
        }
    }

    /** Runs some steps, and tells whether they synced logvac's log. */
    boolean syncsTheLog(Steps steps) throws IOException {
        Path log = setup().directory().resolve("wal");
        AtomicBoolean synced = new AtomicBoolean();
        disk.setFaultHook(
                (operation, path) -> synced.compareAndSet(false, operation == Operation.SYNC && path.startsWith(log)));
        steps.run();
        disk.setFaultHook(null);
        return synced.get();
    }

    /** Runs some steps, in which an exception has the same cause as a wrong answer. */
    void blame(String advice, Steps steps) {
        try {
            steps.run();
        } catch (IOException | RuntimeException e) {
            throw new AssertionFailedError(advice + " (" + e + ", seed " + seed + ")", e);
        }
    }

    /** Lets a drain do its work and sync the log, and cuts the power before its checkpoint is in place. */
    void crashBeforeTheCheckpointOfADrain() throws IOException {
        subject.vacuum().collect();
        disk.setFaultHook((operation, path) -> {
            if (operation == Operation.RENAME && path.endsWith("checkpoint.tmp")) {
                throw new Sabotage();
            }
        });
        Assertions.assertThrows(IOException.class, this::drain, "No checkpoint was heard of: use Setup's file system");
        disk.setFaultHook(null);
        crash();
    }

    void restart() throws IOException {
        subject.close();
        reopen();
    }

    void expect(Subject.Reader reader, int table, String key, @Nullable String value, String advice)
            throws IOException {
        expectEqual(value, reader.get(table, key), advice, "row " + key);
    }

    void expectRows(Map<String, String> rows, String advice) throws IOException {
        expectEqual(new TreeMap<>(rows), read(rows.keySet()), advice, "rows");
    }

    void expectEqual(@Nullable Object expected, @Nullable Object found, String advice, String what) {
        if (!Objects.equals(expected, found)) {
            throw new AssertionFailedError(
                    advice + " (" + what + ": expected " + expected + ", found " + found + "; seed " + seed + ")",
                    expected,
                    found);
        }
    }

    void expectNow(int table, String key, @Nullable String value, String advice) throws IOException {
        try (Subject.Reader reader = subject.read()) {
            expect(reader, table, key, value, advice);
        }
    }

    void expectStored(long versions, String advice) throws IOException {
        expectEqual(versions, subject.storedVersions(), advice, "stored versions");
    }

    /** Counts the versions while the kit has nothing open, so that whatever keeps vacuum back is the host's. */
    void expectStoredAtRest(long versions, String advice) throws IOException {
        Status status = subject.vacuum().status();
        boolean waits = status.pinned().versions() + status.backlog().blocks() > 0;
        boolean writerIsOpen = status.holders().stream().anyMatch(holder -> holder.kind() == Status.HolderKind.WRITER);
        String holders = status.holders().stream()
                .map(holder -> "the " + holder.kind().name().toLowerCase(Locale.ROOT) + " '" + holder.name() + "'")
                .collect(Collectors.joining(" and "));
        if (hasTimeline() && (writerIsOpen || (waits && holders.isEmpty()))) {
            expectStored(versions, Advice.NOT_ADVANCED);
        } else if (waits && !holders.isEmpty()) {
            expectStored(versions, Advice.HELD + holders + (hasTimeline() ? ", or by the timeline's floor" : ""));
        } else {
            expectStored(versions, advice);
        }
    }

    boolean hasTimeline() {
        try {
            subject.vacuum().timeline();
            return true;
        } catch (IllegalStateException notATimelineHost) {
            return false;
        }
    }

    @Override
    public void close() throws IOException {
        subject.close();
    }

    private void reopen() throws IOException {
        subject = opener.open(setup());
    }

    private Setup setup() {
        return new Setup(scratch, disk, new ManualScheduler(seed, 0), config, saboteur);
    }

    /** When a job is made to fail. */
    private enum Moment {
        NEVER,
        BEFORE_THE_HOST,
        AFTER_THE_HOST
    }

    private static final class Sabotage extends IOException {
        private static final long serialVersionUID = 1L;

        Sabotage() {
            super("the test kit fails this step on purpose, to have it run again");
        }
    }

    private static final class Saboteur implements RemovalListener {
        Moment moment = Moment.NEVER;

        @Override
        public void versionRemoved(Removal removal) throws IOException {
            if (moment == Moment.BEFORE_THE_HOST) {
                throw new Sabotage();
            }
        }

        @Override
        public void batchRemoved(int fileId) throws IOException {
            if (moment == Moment.AFTER_THE_HOST) {
                throw new Sabotage();
            }
        }

        @Override
        public void fileDestroyed(int fileId) {
            // Only jobs are made to fail.
        }
    }
}
