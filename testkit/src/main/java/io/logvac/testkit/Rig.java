package io.logvac.testkit;

import io.logvac.RemovalListener;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Assertions;

/** One host on a simulated disk and one thread, with the means to crash it and to make its jobs run twice. */
final class Rig implements Closeable {
    interface Opener {
        Subject open(Setup setup) throws IOException;
    }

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
    private final Saboteur saboteur = new Saboteur();
    private SimulatedFileSystem disk;
    private Subject subject;

    Rig(Opener opener, Path scratch, long seed) throws IOException {
        this.opener = opener;
        this.scratch = Files.createDirectories(scratch);
        this.seed = seed;
        this.disk = new SimulatedFileSystem(seed);
        this.subject = opener.open(new Setup(scratch, disk, new ManualScheduler(seed, 0), CONFIG, saboteur));
    }

    Subject host() {
        return subject;
    }

    SimulatedFileSystem disk() {
        return disk;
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
        subject.vacuum().drain();
    }

    /** Lets the host do the pending jobs, and then fails them, so that {@link #repeatJobs} runs them a second time. */
    void vacuumWithoutCredit() throws IOException {
        saboteur.active = true;
        try {
            IOException failure = Assertions.assertThrows(
                    IOException.class, this::drain, "No job was heard of: log every write, and use Setup's listener");
            if (!(failure.getCause() instanceof Sabotage)) {
                throw failure;
            }
        } finally {
            saboteur.active = false;
        }
    }

    void repeatJobs() throws IOException {
        subject.vacuum().retrySetAside();
        drain();
    }

    /** Cuts the power, and opens the host again. */
    void crash() throws IOException {
        disk = disk.crash();
        Assertions.assertThrows(
                IOException.class, subject::close, "Closing did no I/O: open the host on Setup's file system");
        reopen();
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
        Assertions.assertEquals(value, reader.get(table, key), () -> advice + " (row " + key + ", seed " + seed + ")");
    }

    void expectNow(int table, String key, @Nullable String value, String advice) throws IOException {
        try (Subject.Reader reader = subject.read()) {
            expect(reader, table, key, value, advice);
        }
    }

    void expectStored(long versions, String advice) throws IOException {
        Assertions.assertEquals(
                versions, subject.storedVersions(), () -> advice + " (stored versions, seed " + seed + ")");
    }

    @Override
    public void close() throws IOException {
        subject.close();
    }

    private void reopen() throws IOException {
        subject = opener.open(new Setup(scratch, disk, new ManualScheduler(seed, 0), CONFIG, saboteur));
    }

    private static final class Sabotage extends IOException {
        private static final long serialVersionUID = 1L;

        Sabotage() {
            super("the test kit fails this step on purpose, to have it run again");
        }
    }

    private static final class Saboteur implements RemovalListener {
        boolean active;

        @Override
        public void versionRemoved(Removal removal) {
            // The host has not acted yet.
        }

        @Override
        public void batchRemoved(int fileId) throws IOException {
            if (active) {
                throw new Sabotage();
            }
        }

        @Override
        public void fileDestroyed(int fileId) {
            // Only jobs are made to fail.
        }
    }
}
