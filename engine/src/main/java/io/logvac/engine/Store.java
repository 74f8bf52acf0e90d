package io.logvac.engine;

import io.logvac.Hold;
import io.logvac.Snapshot;
import io.logvac.Vacuum;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.io.Closer;
import io.logvac.io.NoSpaceException;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;

/** An open store of the reference engine. Thread-safe. */
public final class Store implements Closeable {
    /** The longest key. */
    public static final int MAX_KEY_BYTES = 1024;

    /** The longest value. */
    public static final int MAX_VALUE_BYTES = 64 << 20;

    /** The longest name of a table or a transaction, in UTF-8. */
    public static final int MAX_NAME_BYTES = 255;

    /** The most tables. */
    public static final int MAX_TABLES = 10_000;

    private final EngineHost host;
    private final Core core;
    private final Compactor compactor;

    private Store(EngineHost host) {
        this.host = host;
        this.core = host.core();
        this.compactor = new Compactor(core);
    }

    /** Opens a store, recovering it if need be. It throws what {@link Vacuum.Builder#open} throws. */
    public static Store open(Path directory, StoreOptions options) throws IOException {
        EngineHost host = new EngineHost(directory, options);
        Closer opened = new Closer();
        opened.add(host);
        try {
            opened.add(Vacuum.builder(directory)
                    .config(options.vacuum)
                    .fileSystem(options.fileSystem)
                    .scheduler(options.scheduler)
                    .listener(options.listener)
                    .createIfMissing(options.createIfMissing)
                    .rebuildVacuumData(options.rebuildVacuumData)
                    .open(host));
            return new Store(host);
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, opened);
            throw e;
        }
    }

    /** Starts a transaction, and takes its snapshot now. The name is for {@link Vacuum#status}. */
    public Session begin(String name) {
        requireName("a transaction's name", name);
        core.calls().requireOpen();
        return start(name, core.vacuum().snapshot(name));
    }

    /** Starts a transaction that sees the store as it was at a hold, as a backup does. */
    public Session beginAt(Hold hold, String name) {
        requireName("a transaction's name", name);
        core.calls().requireOpen();
        return start(name, hold.snapshot(name));
    }

    /** Returns the store's collector. The store closes it. */
    public Vacuum vacuum() {
        return core.vacuum();
    }

    /** Returns the size of the live keys and values. It is exact when no writer is open and all aborts are vacuumed. */
    public long liveBytes() {
        long bytes = 0;
        for (Table table : core.catalog().current()) {
            Storage storage = table.storage;
            Storage movedTo = storage.movedTo;
            bytes += storage.heap.liveBytes() + (movedTo == null ? 0 : movedTo.heap.liveBytes());
        }
        return bytes;
    }

    /** Counts the versions in all files, dead or not, by reading them. It is exact only if nothing changes meanwhile. */
    public long countVersions() throws IOException {
        core.calls().enter();
        try {
            long versions = 0;
            for (Storage storage : core.catalog().storages()) {
                if (storage.enter()) {
                    try {
                        versions += countVersions(storage.heap.file());
                    } finally {
                        storage.leave();
                    }
                }
            }
            return versions;
        } finally {
            core.calls().leave();
        }
    }

    private static long countVersions(PagedFile heap) throws IOException {
        long versions = 0;
        for (int page = heap.nextPage(0); page >= 0; page = heap.nextPage(page + 1)) {
            try (Frame frame = heap.find(page, Access.COLD_READ)) {
                versions += frame == null ? 0 : HeapPage.versions(frame.bytes);
            }
        }
        return versions;
    }

    /** Reads every table, and tells what compacting it would bring. */
    public List<CompactionEstimate> estimateCompaction() throws IOException {
        core.calls().enter();
        try {
            return compactor.estimate();
        } finally {
            core.calls().leave();
        }
    }

    /**
     * Compacts every table that has anything to gain, while transactions go on, and finishes compactions that were
     * interrupted.
     *
     * @param allowTight whether to use tight mode where a plain copy does not fit
     * @throws NoSpaceException if a table's copy does not fit
     * @throws InterruptedIOException if the store is closed meanwhile
     */
    public List<CompactionResult> compact(boolean allowTight, CompactionProgress progress) throws IOException {
        return compactor.compact(true, allowTight, progress);
    }

    /** Refuses new calls, lets those in flight end, takes a last checkpoint and closes the files. Every commit that returned is durable, and open transactions count as aborted. */
    @Override
    public void close() throws IOException {
        if (core.calls().beginClosing()) {
            try (Closer closer = new Closer()) {
                closer.add(host);
                closer.add(core.vacuum());
                closer.add(core.calls()::awaitCalls);
                closer.add(compactor);
            }
        }
    }

    private Session start(String name, Snapshot snapshot) {
        try {
            return new Session(core, name, snapshot);
        } catch (OutOfMemoryError e) {
            snapshot.close();
            throw e;
        }
    }

    Core core() {
        return core;
    }

    /** Finishes the compactions that were interrupted, and starts none. */
    void finishCompactions() throws IOException {
        compactor.compact(false, true, (table, done, total) -> {});
    }

    static void requireName(String what, String name) {
        // A character takes three bytes at most, so a short name need not be encoded.
        if (name.length() > MAX_NAME_BYTES / 3) {
            requireAtMost(what, name.getBytes(StandardCharsets.UTF_8).length, MAX_NAME_BYTES);
        }
    }

    static void requireAtMost(String what, int bytes, int limit) {
        if (bytes > limit) {
            throw new IllegalArgumentException(what + " has " + bytes + " bytes, and the limit is " + limit);
        }
    }
}
