package io.logvac.reclaim.copyonwrite;

import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.io.format.ShadowFile;
import io.logvac.reclaim.FileSpace;
import io.logvac.reclaim.Space;
import io.logvac.reclaim.SpaceStats;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Holes;
import io.logvac.reclaim.disk.Reserve;
import io.logvac.reclaim.disk.Trash;
import io.logvac.reclaim.range.Address;
import io.logvac.reclaim.range.Blocks;
import io.logvac.reclaim.range.ChunkCache;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The ledger behind {@link Space}. In an append-only file, nothing that is free is allocated again. Thread-safe.
 *
 * <pre>
 * in use --free--> freed --cut--> sealed --commit--> free and dirty --punch--> free
 *    ^-------------------------allocate-------------------'----------------------'
 * </pre>
 *
 * <p>Only a range that is free in the last durable checkpoint, and has not been allocated since, is punched or handed
 * out. Recovery goes back to that checkpoint, where the host has nothing in it either; so a punch may be repeated, and
 * one that a crash undid costs only space until it is. While a range is being punched it is not allocated.
 *
 * <p>The file {@code ledger} is a {@link ShadowFile} of the range sets' chunks. The saved state is that file's table,
 * then the {@link Allocator}'s record followed by the {@link Deletions}', each of the two parts with its length. The
 * checkpoint's format version covers it.
 *
 * <p>An {@link Error} either changes nothing, or puts the ledger out of use, so that no half-changed state is saved.
 *
 * <p>Locks are taken in this order: {@code checkpointing} or {@code working}, {@code syncing}, the allocator, the
 * deletions, the reserve.
 */
public final class SpaceLedger implements Space, Closeable {
    /**
     * What a ledger may use.
     *
     * @param maxResidentRanges about how many ranges stay in memory, at 16 bytes each; a thousand always may
     * @param punchDelay how long a free range is left for the host to use again, before it is punched
     * @param reserveBytes the size of the reserve, or 0 for none
     * @param sharedReserve a reserve that takes the place of that one
     */
    public record Settings(
            int maxResidentRanges,
            Duration punchDelay,
            long reserveBytes,
            @Nullable Reserve sharedReserve) {
        /** Describes a ledger with a reserve of its own. */
        public Settings(int maxResidentRanges, Duration punchDelay, long reserveBytes) {
            this(maxResidentRanges, punchDelay, reserveBytes, null);
        }

        /** Checks the values. */
        public Settings {
            if (maxResidentRanges < 1) {
                throw new IllegalArgumentException("maxResidentRanges must be at least 1, but is " + maxResidentRanges);
            }
            if (punchDelay.isNegative() || punchDelay.toDays() > 365) {
                throw new IllegalArgumentException("punchDelay must be from 0 to 365 days, but is " + punchDelay);
            }
            if (reserveBytes < 0) {
                throw new IllegalArgumentException("reserveBytes must be at least 0, but is " + reserveBytes);
            }
        }
    }

    private enum Use {
        NEW,
        ADOPTED,
        APPEND_ONLY
    }

    private static final FileFormat FORMAT = new FileFormat("LDGR", 1);
    private static final String FILE_NAME = "ledger";
    private static final String TRASH_NAME = "trash";

    private final FileSystem fs;
    private final RateLimiter limiter;
    private final Folder folder;
    private final Reserve reserve;
    private final ShadowFile pages;
    private final ChunkCache cache;
    private final Allocator allocator;
    private final Holes holes;
    private final Sweeper sweeper;
    private final Trash trash;
    private final Deletions deletions = new Deletions();

    private final Object checkpointing = new Object();
    private boolean isCut;

    /**
     * Held for each background step, so a file never goes to the trash while it is being punched. Fair, and a step does
     * not start while anybody waits.
     */
    private final ReentrantLock working = new ReentrantLock(true);

    private int turn;
    private final ReentrantLock syncing = new ReentrantLock(true);

    private SpaceLedger(
            FileSystem fs,
            Scheduler clock,
            RateLimiter limiter,
            Path storeDir,
            Reserve reserve,
            ShadowFile pages,
            Settings settings)
            throws IOException {
        this.fs = fs;
        this.limiter = limiter;
        this.reserve = reserve;
        this.pages = pages;
        folder = new Folder(fs, storeDir);
        cache = new ChunkCache(pages, settings.maxResidentRanges);
        holes = new Holes(limiter, reserve);
        allocator = new Allocator(cache, reserve, holes, new Blocks(fs.blockBytes(storeDir)));
        sweeper = new Sweeper(allocator, folder, holes, clock, limiter, settings.punchDelay);
        trash = new Trash(fs, limiter, folder, TRASH_NAME);
    }

    /**
     * Opens a store's ledger, and takes the reserve if there is room. The caller syncs the store's folder afterwards.
     *
     * @param saved what {@link #cut} gave the last durable checkpoint, or nothing for a new store
     * @param clean whether the host wrote nothing after that cut; if it may have, {@link #cutOffLostWrites} follows
     */
    public static SpaceLedger open(
            FileSystem fs,
            Scheduler clock,
            RateLimiter limiter,
            Path storeDir,
            long storeId,
            byte[] saved,
            boolean clean,
            Settings settings)
            throws IOException {
        Path path = storeDir.resolve(FILE_NAME);
        if (fs.kind(path) == FileSystem.Kind.OTHER) {
            throw new DamagedFileException(path, "it is a link, or some other thing that is no plain file");
        }
        Decoder in = new Decoder(path, saved);
        boolean isNew = saved.length == 0;
        ShadowFile pages = ShadowFile.open(fs, path, FORMAT, storeId, isNew ? saved : in.bytes());
        try {
            Reserve own =
                    new Reserve(fs, storeDir, storeId, settings.sharedReserve == null ? settings.reserveBytes : 0);
            Reserve reserve = Objects.requireNonNullElse(settings.sharedReserve, own);
            SpaceLedger ledger = new SpaceLedger(fs, clock, limiter, storeDir, reserve, pages, settings);
            ledger.holes.probe(fs, storeDir, path, ledger.allocator.blocks.sizeBytes());
            if (!isNew) {
                // A process that was killed may have renamed its checkpoint into place and not synced the folder.
                fs.syncDirectory(storeDir);
                Decoder state = new Decoder(path, in.bytes());
                ledger.allocator.load(state, clean, ledger.folder);
                ledger.deletions.load(state);
                ledger.sweeper.recover();
            }
            reserve.restore();
            return ledger;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, pages);
            throw e;
        }
    }

    /**
     * Cuts files back to their ends, after a crash. The caller first makes sure that each is the file that its name
     * says, or this would cut into another's data.
     */
    public void cutOffLostWrites() throws IOException {
        sweeper.cutOffLostWrites();
    }

    /** Checks every page of the file, which is not open, and changes nothing. */
    public static void survey(FileSystem fs, Path storeDir, long storeId, byte[] saved, Consumer<String> problem)
            throws IOException {
        Path path = storeDir.resolve(FILE_NAME);
        Decoder in = new Decoder(path, saved);
        ShadowFile.survey(fs, path, FORMAT, storeId, in.hasMore() ? in.bytes() : saved, problem);
    }

    @Override
    public FileSpace manage(Path file, long firstOffset) throws IOException {
        return register(file, firstOffset, Use.NEW);
    }

    @Override
    public FileSpace adopt(Path file, long firstOffset) throws IOException {
        return register(file, firstOffset, Use.ADOPTED);
    }

    @Override
    public FileSpace appendOnly(Path file) throws IOException {
        return register(file, 0, Use.APPEND_ONLY);
    }

    @Override
    public void delete(Path fileOrFolder) throws IOException {
        String name = hostName(fileOrFolder);
        long sizeBytes = switch (folder.kind(name)) {
            case FILE, DIRECTORY -> deletions.covers(name) ? 0 : fs.allocatedBytes(folder.resolve(name));
            default -> 0;
        };
        synchronized (allocator) {
            try {
                allocator.forget(name);
                deletions.request(name, sizeBytes);
                allocator.onChange.run();
            } catch (Error e) {
                cache.fail(e); // A file that is forgotten and not deleted would leak for good.
                throw e;
            }
        }
    }

    @Override
    public boolean isDeleting(Path file) {
        String name = folder.nameOf(file);
        return name != null && deletions.covers(name);
    }

    @Override
    public List<Path> managedFiles() {
        synchronized (allocator) {
            return allocator.byName.keySet().stream().map(folder::resolve).toList();
        }
    }

    @Override
    public long pendingBytes() {
        return stats().pendingBytes();
    }

    @Override
    public boolean canPunch() {
        return holes.isSupported();
    }

    @Override
    public long freeBytes() throws IOException {
        return fs.freeBytes(folder.path());
    }

    /**
     * Returns the state for a checkpoint, while the host's writers are paused. It writes what changed, and syncs
     * nothing. If that checkpoint fails, the next one takes its place.
     */
    public byte[] cut() throws IOException {
        synchronized (checkpointing) {
            isCut = false;
            synchronized (allocator) {
                cache.checkUsable();
                allocator.seal();
                Encoder state = reserve.spendOn(() -> allocator.save(new Encoder()));
                deletions.cut(state);
                isCut = true;
                return new Encoder()
                        .bytes(pages.freeze())
                        .bytes(state.toBytes())
                        .toBytes();
            }
        }
    }

    /** Makes durable all that the last cut relies on. After a sync has failed the ledger refuses all work. */
    public void sync() throws IOException {
        syncing.lock();
        try {
            cache.checkUsable();
            try {
                pages.sync();
            } catch (IOException e) {
                cache.fail(e);
                throw e;
            }
            sweeper.sync();
        } finally {
            syncing.unlock();
        }
    }

    /** Notes that the last cut is durable: what was freed or deleted before it may now be reused, or destroyed. */
    public void commit() throws IOException {
        synchronized (checkpointing) {
            cache.checkUsable();
            if (!isCut) {
                throw new IllegalStateException("there is no cut to commit");
            }
            isCut = false;
            deletions.commit();
            sweeper.admitSealed();
            reserve.spendOn(() -> {
                pages.commit();
                return true;
            });
        }
    }

    /** Does one bounded step of punching or deleting, and returns 0 if none is due. What fails is tried again later. */
    public int doWork() throws IOException {
        return doWork(false);
    }

    /** Does the same, but for a host that is sure to take another checkpoint, leaves what that is likely to use. */
    public int doWork(boolean hostIsBusy) throws IOException {
        if (!limiter.isOpen() || working.hasQueuedThreads() || !working.tryLock()) {
            return 0;
        }
        try {
            cache.checkUsable();
            // In turns, so that neither a long job nor one that keeps failing holds up the others.
            for (int tried = 0; tried < 3; tried++) {
                turn = (turn + 1) % 3;
                if (turn == 0 ? deletions.trashSome(trash) > 0 : turn == 1 ? trash.step() : sweeper.step(hostIsBusy)) {
                    return 1;
                }
            }
            return 0;
        } finally {
            working.unlock();
        }
    }

    /** Punches and unlinks all that is committed, now and durably, after any step that another thread is in. */
    public void drain() throws IOException {
        working.lock();
        try {
            cache.checkUsable();
            // What is committed meanwhile is left, or steady deletions could keep this here for ever.
            int left = deletions.due();
            do {
                emptyTrash();
                left -= deletions.trashSome(trash);
            } while (left > 0);
            emptyTrash();
            trash.sync();
            sweeper.sweepAll();
            sync();
        } finally {
            working.unlock();
        }
    }

    /** Sets what is called when the host has changed something. It must not block. */
    public void setOnChange(Runnable listener) {
        allocator.onChange = listener;
    }

    /** Tells whether anything waits for a checkpoint, a sweep or an unlink. */
    public boolean hasWork() {
        synchronized (allocator) {
            return needsCheckpoint()
                    || !allocator.sealed.isEmpty()
                    || sweeper.hasWork()
                    || deletions.notGone() + trash.entries() > 0;
        }
    }

    /** Returns how much has been allocated since opening, without taking a lock. */
    public long handedOutBytes() {
        return allocator.handedOutBytes.get();
    }

    /** Returns the number of managed files. */
    public int managedFileCount() {
        synchronized (allocator) {
            return allocator.byName.size();
        }
    }

    /** Returns about how much is unused and still takes disk space, whether or not that will change. */
    public long unreturnedBytes() {
        synchronized (allocator) {
            long free = allocator.free.bytes();
            return allocator.freed.bytes()
                    + allocator.sealed.bytes()
                    + deletions.waitingBytes()
                    + (holes.isSupported() ? Math.min(free, allocator.dirty.bytes() + allocator.leftoverBytes) : free);
        }
    }

    /** Returns how much was freed or deleted since the last cut. */
    public long waitingBytes() {
        synchronized (allocator) {
            return allocator.freed.bytes() + deletions.waitingBytes();
        }
    }

    /** Tells whether the deletion of any file, however small, waits for a checkpoint. */
    public boolean hasWaitingDeletions() {
        return deletions.anyWaiting();
    }

    /** Tells whether anything was freed or deleted since the last cut, or a deletion has ended since. */
    public boolean needsCheckpoint() {
        synchronized (allocator) {
            return !allocator.freed.isEmpty() || deletions.needsCheckpoint();
        }
    }

    /** Gives the reserve's space to the disk, and returns false if there was none. */
    public boolean releaseReserve() throws IOException {
        return reserve.release();
    }

    /** Takes the reserve again, if the disk has room for two. */
    public void restoreReserve() throws IOException {
        reserve.restore();
    }

    /** Tells whether the reserve is held. */
    public boolean hasReserve() {
        return reserve.isHeld();
    }

    /** Returns the counts, with no I/O. */
    public SpaceStats stats() {
        synchronized (allocator) {
            boolean canPunch = holes.isSupported();
            long ranges = allocator.freed.ranges() + allocator.sealed.ranges();
            long bytes = allocator.freed.bytes() + allocator.sealed.bytes();
            if (canPunch) {
                ranges += allocator.dirty.ranges();
                bytes += allocator.dirty.bytes();
                for (ManagedFile file : sweeper.sparedFiles()) {
                    ranges -= file.dirtyRanges;
                    bytes -= file.dirtyBytes;
                }
            }
            return new SpaceStats(
                    canPunch,
                    ranges,
                    bytes,
                    allocator.leftoverRanges,
                    allocator.leftoverBytes,
                    allocator.free.bytes(),
                    holes.punchedBytes(),
                    holes.punches(),
                    deletions.notGone() + trash.entries(),
                    trash.deletedBytes() + sweeper.truncatedBytes(),
                    holes.support().reason());
        }
    }

    /** Lists every file, unused range and deletion. */
    public void dump(Consumer<String> line) throws IOException {
        new LedgerAudit(allocator, folder).dump(line);
        deletions.dump(line);
    }

    /** Reads all of the ledger, and reports where it contradicts itself or the store's folder. */
    public void verify(Consumer<String> problem) throws IOException {
        try {
            pages.verify(problem);
            new LedgerAudit(allocator, folder).verify(problem);
        } catch (DamagedFileException e) {
            problem.accept(String.valueOf(e.getMessage()));
        }
    }

    /** Closes the ledger's file, after any step that another thread is in. Saves nothing. */
    @Override
    public void close() throws IOException {
        working.lock();
        try {
            cache.fail(new IOException("it is closed"));
            pages.close();
        } finally {
            working.unlock();
        }
    }

    private void emptyTrash() throws IOException {
        boolean more = true;
        while (more) {
            more = trash.step();
        }
    }

    private String hostName(Path path) throws IOException {
        String name = folder.nameOf(path);
        if (name == null || folder.isBehindLink(name)) {
            throw new IllegalArgumentException(path + " is not inside " + folder.path() + ", or is behind a link");
        }
        if (Folder.isWithin(name, Set.of(FILE_NAME, TRASH_NAME, Reserve.NAME))) {
            throw new IllegalArgumentException(path + " is the ledger's own");
        }
        return name;
    }

    private FileSpace register(Path file, long firstOffset, Use use) throws IOException {
        String name = hostName(file);
        if (firstOffset < 0 || firstOffset > Address.MAX_OFFSET) {
            throw new IllegalArgumentException("cannot manage " + file + " from offset " + firstOffset
                    + ": it must be from 0 to " + Address.MAX_OFFSET);
        }
        synchronized (allocator) {
            if (deletions.covers(name)) {
                throw new IllegalStateException(
                        "cannot manage " + file + ": it is being deleted, which takes two checkpoints; see isDeleting");
            }
            ManagedFile known = allocator.byName.get(name);
            if (known == null) {
                return allocator.register(
                        name, firstOffset, endOfNew(name, firstOffset, use), use == Use.APPEND_ONLY ? folder : null);
            }
            if (known.isAppendOnly() != (use == Use.APPEND_ONLY)) {
                throw new IllegalArgumentException("cannot manage " + file + " in another way: it is "
                        + (known.isAppendOnly() ? "append-only" : "allocated from the ledger"));
            }
            if (known.first - known.base != firstOffset) {
                throw new IllegalArgumentException("cannot manage " + file + " from offset " + firstOffset
                        + ": it is managed from " + (known.first - known.base));
            }
            return known;
        }
    }

    private long endOfNew(String name, long firstOffset, Use use) throws IOException {
        long sizeBytes = folder.sizeOf(name);
        if (sizeBytes < 0 || sizeBytes > Address.MAX_OFFSET) {
            throw new IllegalArgumentException("cannot manage " + folder.resolve(name) + ": it is "
                    + (sizeBytes < 0 ? "no plain file" : "longer than 16 TiB"));
        }
        if (use == Use.NEW && sizeBytes > firstOffset) {
            throw new IllegalArgumentException("cannot manage " + folder.resolve(name)
                    + ": it is new to the ledger, but has bytes behind its header of " + firstOffset
                    + "; create it anew, or call adopt or appendOnly");
        }
        return Math.max(firstOffset, sizeBytes);
    }
}
