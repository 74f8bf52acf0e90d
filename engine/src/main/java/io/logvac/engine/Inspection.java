package io.logvac.engine;

import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.engine.audit.Audit;
import io.logvac.engine.audit.TableSurvey;
import io.logvac.engine.compact.Rewrites;
import io.logvac.engine.compact.TableRewrite;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileSystem;
import io.logvac.io.ManualScheduler;
import io.logvac.io.ScratchFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.function.Consumer;

/**
 * Looks into a store that no program has open, without changing a byte of it. The store is opened, and recovered if need
 * be, on an overlay that sends all writes to a temporary folder.
 */
public final class Inspection {
    private static final int MAX_PROBLEMS = 1000;
    private static final long MIN_SCRATCH_BYTES = 4 << 20;

    @FunctionalInterface
    private interface Look<T> {
        T at(Store store) throws IOException;
    }

    private Inspection() {}

    /**
     * Checks every checksum and structure, and audits for leaks: a dead version, index entry, extent or file that no
     * pending work will reach. To find those, it runs the pending work on the overlay.
     *
     * @return the problems, up to 1,000 and then a count of the rest; none for a sound store
     */
    public static List<String> verify(FileSystem fs, Path directory) throws IOException {
        Set<String> problems = new LinkedHashSet<>();
        long[] unlisted = {0};
        Consumer<String> problem = text -> {
            if (problems.size() < MAX_PROBLEMS) {
                problems.add(text);
            } else {
                unlisted[0]++;
            }
        };
        try {
            look(fs, directory, store -> {
                Audit audit = new Audit(
                        store.vacuum(), store.host().catalog(), store.host().files(), problem);
                store.vacuum().verify(problem);
                if (audit.checkChecksums() && problems.isEmpty()) {
                    store.finishCompactions();
                    store.vacuum().drain();
                    audit.checkStructureAndLeaks();
                }
                return problems;
            });
        } catch (IOException e) {
            problem.accept(damageBehind(e).getMessage());
            // That was only the first damage to stop recovery or vacuum. The rest is found without running either.
            try (Closer locks = new Closer()) {
                if (fs.kind(directory.resolve("lock")) == FileSystem.Kind.FILE) {
                    locks.add(fs.lock(directory.resolve("lock"), true));
                }
                TableSurvey.run(fs, directory, problem);
            }
        }
        if (unlisted[0] > 0) {
            problems.add("and " + unlisted[0] + " more problems");
        }
        return List.copyOf(problems);
    }

    /** Describes the tables, indexes, log records, vacuum data, pinned list, dropped files and extent ledger, line by line. */
    public static void dump(FileSystem fs, Path directory, Consumer<String> line) throws IOException {
        look(fs, directory, store -> {
            List<Table> tables = store.host().catalog().tables().stream()
                    .sorted(Comparator.comparing(table -> table.name))
                    .toList();
            line.accept("tables: " + tables.size());
            for (Table table : tables) {
                TableRewrite rewrite = Rewrites.of(table);
                line.accept(
                        "  file " + table.storage.id + " name=" + table.name.replaceAll("\\p{Cc}", "?") + " creator="
                                + table.creator + " dropper=" + table.dropper + " heap_pages="
                                + table.storage.heap.file().pageCount() + " index_pages="
                                + table.storage.index.file().pageCount()
                                + (rewrite == null
                                        ? ""
                                        : " compacting=" + rewrite.phase() + (rewrite.isTight() ? " tight" : "")));
                for (SecondaryIndex index : table.indexes) {
                    line.accept("    index file " + index.id + " name="
                            + index.key.name().replaceAll("\\p{Cc}", "?") + " offset=" + index.key.offset() + " length="
                            + index.key.length() + " pages="
                            + index.index.file().pageCount());
                }
            }
            store.vacuum().dump(line);
            return tables;
        });
    }

    /** Returns the status of a store, whether or not a program has it open. */
    public static Status status(FileSystem fs, Path directory) throws IOException {
        Optional<Status> published = Vacuum.publishedStatus(fs, directory);
        if (published.isPresent()) {
            return published.get();
        }
        Status seen = look(fs, directory, store -> store.vacuum().status());
        return new Status(
                seen.takenAtMillis(),
                seen.mode(),
                seen.paused(),
                seen.failure(),
                seen.cutoff(),
                seen.nextId(),
                seen.backlog(),
                seen.log(),
                seen.pinned(),
                seen.holders(),
                seen.holderCount(),
                seen.workers(),
                seen.setAside(),
                seen.droppedFiles(),
                seen.space(),
                seen.totals(),
                onDisk(fs, directory, seen.usage()),
                seen.packed());
    }

    /** The overlay has no reserve, and has what recovery wrote. This fits its usage to the folder as it is. */
    private static Status.Usage onDisk(FileSystem fs, Path directory, Status.Usage overlay) throws IOException {
        long otherBytes = 0;
        for (Path entry : fs.list(directory)) {
            otherBytes += entry.endsWith("lost+found") ? 0 : fs.allocatedBytes(entry);
        }
        long logBytes = fs.allocatedBytes(directory.resolve("wal"));
        long tableBytes = fs.allocatedBytes(directory.resolve(TableFiles.FOLDER));
        long[] parts = {
            overlay.liveBytes(), overlay.keptBytes(), overlay.waitingBytes(), overlay.thinBytes(), overlay.freeBytes()
        };
        for (int i = 0; i < parts.length; i++) {
            parts[i] = Math.min(parts[i], tableBytes);
            tableBytes -= parts[i];
            otherBytes -= parts[i];
        }
        return new Status.Usage(
                parts[0], parts[1], parts[2], parts[3], parts[4], logBytes, otherBytes - logBytes, overlay.counted());
    }

    /** Tells what compacting each table would bring. */
    public static List<CompactionEstimate> estimate(FileSystem fs, Path directory) throws IOException {
        return look(fs, directory, Store::estimateCompaction);
    }

    /** Returns the damage that caused an error, or throws the error if it has another cause. */
    private static DamagedFileException damageBehind(IOException error) throws IOException {
        for (Throwable cause = error; cause != null; cause = cause.getCause()) {
            if (cause instanceof DamagedFileException damage) {
                return damage;
            }
        }
        throw error;
    }

    /** The overlay can be as large as the store, and must not stay behind after Ctrl-C. The result calls that off. */
    private static Closeable closeOnExit(ScratchFileSystem overlay) {
        Thread hook = new Thread(
                () -> {
                    try {
                        overlay.close();
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                },
                "logvac-inspection");
        Runtime.getRuntime().addShutdownHook(hook);
        return () -> {
            try {
                Runtime.getRuntime().removeShutdownHook(hook);
            } catch (IllegalStateException exiting) {
                // The hook is running.
            }
        };
    }

    /** A full disk is when a store is looked at, and it may hold the temporary folder too. */
    private static Path scratchParent(FileSystem fs) throws IOException {
        Path usual = Path.of(System.getProperty("java.io.tmpdir"));
        if (fs.kind(usual) != FileSystem.Kind.MISSING && fs.freeBytes(usual) < MIN_SCRATCH_BYTES) {
            for (String name : List.of("/tmp", "/var/tmp", "/dev/shm")) {
                Path other = Path.of(name);
                if (fs.kind(other) == FileSystem.Kind.DIRECTORY && fs.freeBytes(other) >= MIN_SCRATCH_BYTES) {
                    return other;
                }
            }
        }
        return usual;
    }

    private static <T> T look(FileSystem fs, Path directory, Look<T> look) throws IOException {
        Path scratch = scratchParent(fs).resolve("logvac-" + UUID.randomUUID());
        try (Closer closer = new Closer()) {
            ScratchFileSystem overlay = closer.add(new ScratchFileSystem(fs, scratch));
            closer.add(closeOnExit(overlay));
            StoreOptions options = StoreOptions.defaults()
                    .withFileSystem(overlay)
                    .withScheduler(new ManualScheduler(0, System.currentTimeMillis()))
                    .withCreateIfMissing(false)
                    .withVacuum(VacuumConfig.defaults()
                            .with(Setting.RESERVE_BYTES, 0L)
                            .with(Setting.WORKERS, 1)
                            .with(Setting.PACK, false))
                    .with(copy -> copy.compactsInBackground = false);
            try (Store store = Store.open(directory, options)) {
                return look.at(store);
            }
        }
    }
}
