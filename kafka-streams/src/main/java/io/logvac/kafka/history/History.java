package io.logvac.kafka.history;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Hold;
import io.logvac.Host;
import io.logvac.Vacuum;
import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.kafka.tree.PageCache;
import io.logvac.kafka.tree.VersionLookup;
import io.logvac.kafka.tree.VersionTree;
import io.logvac.reclaim.FileSpace;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The versions in one folder, collected by logvac. Thread-safe: all work on them is done under one fair lock.
 *
 * <p>It has no redo. A crash takes it back to its last checkpoint, which has its owner's {@link Note} of that moment, and the owner
 * puts the rest again. After any failure it refuses all work, and saves nothing more.
 *
 * <p>A checkpoint's root is the tree, the {@link Expiry} and the note, in this order.
 */
public final class History implements Closeable {
    /** The longest key. */
    public static final int MAX_KEY_BYTES = Change.MAX_KEY_BYTES;

    /** The longest value. */
    public static final int MAX_VALUE_BYTES = 1 << 30;

    private static final FileFormat FORMAT = new FileFormat("KVER", 1);
    private static final String FILE = "versions";
    /** How many of vacuum's targets are done in one turn at the lock. */
    private static final int TURN_TARGETS = 256;
    /** The least that is worth a checkpoint of its own. */
    private static final long EXPIRED_BYTES = 8 << 20;

    /** What the owner keeps together with the versions. It changes that only under the lock. */
    public interface Note {
        /** Takes in what the last checkpoint has. */
        void load(Decoder in) throws IOException;

        /** Saves it, under the lock. */
        void save(Encoder out);
    }

    /** Work under the lock. */
    @FunctionalInterface
    public interface Work<T> {
        /** Does it. */
        T run() throws IOException;
    }

    private record Opened(Vacuum vacuum, FileHandle file, VersionTree tree, Expiry expiry) {}

    private final Path folder;
    private final HistoryOptions options;
    private final Note note;
    private final ReentrantLock lock = new ReentrantLock(true);
    private final PageCache.Share share;
    private final Closer files = new Closer();
    private volatile @Nullable Opened opened;
    private volatile @Nullable IOException failure;
    private boolean closing;
    private long collected;

    private History(Path folder, HistoryOptions options, Note note) {
        this.folder = folder;
        this.options = options;
        this.note = note;
        this.share = options.cache().join(this::shrink);
    }

    /** Opens a folder as its last checkpoint has it, or starts an empty one. It throws what {@link Vacuum.Builder#open} throws. */
    public static History open(Path folder, HistoryOptions options, Note note) throws IOException {
        History history = new History(folder, options, note);
        try {
            history.start();
            return history;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, history);
            throw e;
        }
    }

    private void start() throws IOException {
        Vacuum vacuum = files.add(Vacuum.builder(folder)
                .config(options.config())
                .fileSystem(options.fs())
                .scheduler(options.scheduler())
                .open(new TreeHost()));
        Hold hold = Expiry.holdOf(vacuum);
        locked(() -> {
            opened().expiry.start(hold);
            return hold;
        });
    }

    /** Returns the collector. */
    public Vacuum vacuum() {
        return opened().vacuum;
    }

    /** Does some work under the lock, and then keeps the cache within its bound. No checkpoint has only a part of it. */
    public <T> T locked(Work<T> work) throws IOException {
        T result;
        lock.lock();
        try {
            if (closing) {
                throw new ClosedChannelException();
            }
            result = guarded(work);
        } finally {
            lock.unlock();
        }
        options.cache().trim();
        return result;
    }

    /** Returns the versions, for use under the lock. */
    public VersionLookup versions() {
        return opened().tree;
    }

    /**
     * Puts a version, under the lock. A null value is a tombstone. Returns the timestamp of the key's next version.
     *
     * @param streamTime the present, which is not before the timestamp; the retention is counted back from it
     */
    public OptionalLong put(byte[] key, long timestamp, byte @Nullable [] value, long streamTime) throws IOException {
        Opened open = opened();
        open.expiry.setStreamTime(streamTime);
        VersionTree.Neighbours found = open.tree.put(key, timestamp, value);
        open.expiry.logPut(key, timestamp, value, found);
        evictIfUrgent(open.tree);
        return found.next();
    }

    /** Returns how many versions are stored, tombstones and expired ones included. */
    public long storedVersions() {
        return figure(() -> opened().tree.versions());
    }

    /** Returns how many versions vacuum has removed since opening. */
    public long collectedVersions() {
        return figure(() -> collected);
    }

    /** Returns what the versions take of their file. */
    public long fileBytes() {
        return opened().tree.fileBytes();
    }

    /** Returns its part of the cache. */
    public long cachedBytes() {
        return share.bytes();
    }

    /** Returns why it has stopped, if it has. */
    public @Nullable IOException failure() {
        return failure;
    }

    /** Takes a last checkpoint, unless it has failed, and closes the files. */
    @Override
    public void close() throws IOException {
        try (files) {
            lock.lock();
            try {
                boolean first = !closing;
                closing = true;
                share.leave();
                Opened open = opened;
                if (first && open != null && failure == null) {
                    guarded(() -> {
                        open.expiry.endBatch();
                        return open;
                    });
                }
            } finally {
                lock.unlock();
            }
        }
    }

    private Opened opened() {
        return Objects.requireNonNull(opened);
    }

    private long figure(LongSupplier value) {
        lock.lock();
        try {
            return value.getAsLong();
        } finally {
            lock.unlock();
        }
    }

    private <T> T guarded(Work<T> work) throws IOException {
        if (failure != null) {
            throw new IOException(folder + " has stopped: " + failure.getMessage(), failure);
        }
        try {
            return work.run();
        } catch (IOException | RuntimeException | Error e) {
            IOException cause =
                    e instanceof IOException io ? io : new IOException("a call was left half done: " + e, e);
            failure = cause;
            share.leave();
            vacuum().stop(cause);
            throw e;
        }
    }

    private void evictIfUrgent(VersionTree tree) throws IOException {
        long bytes = options.cache().urgentBytes();
        if (bytes > 0) {
            tree.evict(bytes);
        }
    }

    private boolean shrink(long bytes) {
        lock.lock();
        try {
            Opened open = opened;
            return open != null && !closing && guarded(() -> open.tree.evict(bytes));
        } catch (IOException toldToItsOwnCallers) {
            return false;
        } finally {
            lock.unlock();
        }
    }

    private final class TreeHost implements Host {
        @Override
        public void restore(Vacuum vacuum, byte[] root) throws IOException {
            Path path = folder.resolve(FILE);
            Decoder saved = root.length == 0 ? null : new Decoder(folder.resolve("checkpoint"), root);
            FileHandle file = files.add(
                    saved == null
                            ? options.fs().open(path, FileSystem.Mode.CREATE)
                            : FORMAT.open(options.fs(), path, FileSystem.Mode.WRITE, vacuum.storeId(), Expiry.FILE_ID));
            if (saved == null) {
                FORMAT.writeHeader(file, vacuum.storeId(), Expiry.FILE_ID);
                file.sync();
                options.fs().syncDirectory(folder);
            }
            FileSpace space = vacuum.space().manage(path, VersionTree.FIRST_OFFSET);
            VersionTree tree = new VersionTree(file, space, share, saved);
            Expiry expiry = new Expiry(vacuum, options.retentionMs(), saved);
            if (saved != null) {
                note.load(saved);
            }
            opened = new Opened(vacuum, file, tree, expiry);
        }

        /**
         * Only the retention decides what goes, and a target says where to look. So it does no harm if a job runs twice, or has
         * changes that a crash has taken back.
         */
        @Override
        public void vacuum(Garbage garbage) throws IOException {
            garbage.sortByKey();
            for (int start = 0; start < garbage.size(); start += TURN_TARGETS) {
                int from = start;
                locked(() -> collect(garbage, from, Math.min(garbage.size(), from + TURN_TARGETS)));
                opened().vacuum.keepRoom();
            }
        }

        private long collect(Garbage garbage, int from, int to) throws IOException {
            Opened open = opened();
            long floor = open.expiry.floor();
            byte[] done = null;
            for (int i = from; i < to; i++) {
                if (garbage.action(i) != Garbage.Action.REMOVE_DEAD) {
                    continue;
                }
                int keyStart = garbage.keyOffset(i);
                if (garbage.locator(i) > floor) {
                    open.expiry.postpone(garbage.key(i), garbage.locator(i));
                } else if (done == null
                        || !Arrays.equals(
                                done, 0, done.length, garbage.keys(), keyStart, keyStart + garbage.keyLength(i))) {
                    done = garbage.key(i);
                    collected += open.tree.removeEnded(done, floor);
                    evictIfUrgent(open.tree);
                }
            }
            return collected;
        }

        @Override
        public byte[] checkpoint(Cut cut) throws IOException {
            Opened open = opened();
            byte[] root;
            lock.lock();
            try {
                root = guarded(() -> {
                    Encoder out = new Encoder();
                    open.expiry.endBatch();
                    open.tree.flush(out);
                    open.expiry.save(out);
                    note.save(out);
                    cut.mark();
                    return out.toBytes();
                });
            } finally {
                lock.unlock();
            }
            open.file.sync();
            return root;
        }

        /** The hold moves with a checkpoint, so what has expired and waits for one is kept to a part of the whole. */
        @Override
        public boolean needsCheckpoint() {
            Opened open = opened();
            return open.expiry.releasedBytes()
                    >= Math.max(EXPIRED_BYTES, (open.tree.fileBytes() + open.tree.dirtyBytes()) / 8);
        }

        @Override
        public long unwrittenBytes() {
            Opened open = opened;
            return open == null ? 0 : open.tree.dirtyBytes();
        }
    }
}
