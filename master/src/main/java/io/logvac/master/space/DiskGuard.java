package io.logvac.master.space;

import io.logvac.Host;
import io.logvac.io.NoSpaceException;
import io.logvac.io.Scheduler;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.checkpoint.StoreFolder;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.wal.Log;
import java.io.IOException;
import java.util.concurrent.locks.ReentrantLock;
import org.agrona.concurrent.Agent;

/**
 * Keeps a filling disk from stopping the store. Thread-safe.
 *
 * <p>Writers stop while the next checkpoint still fits. They wait while space is on its way back, and are refused
 * when none is. Vacuum is never refused: it takes checkpoints early,
 * since each frees what the one before it superseded, and as a last resort it spends the reserve.
 */
public final class DiskGuard implements Agent {
    private static final long UNKNOWN = Long.MAX_VALUE;
    /** Free space is asked for again when this share of what was to spare may have been used. */
    private static final int RECHECK_DIVISOR = 8;

    /** The disk is low when less than this many times the reserve is to spare. */
    private static final int LOW_RESERVES = 16;

    /** A write of this size is remembered until the log has it, so that several are not promised the same room. */
    private static final int LARGE_WRITE_BYTES = 64 << 10;

    /** After this long, a write that has not reached the log is taken not to be coming. */
    private static final long PROMISE_NANOS = 2_000_000_000;

    private static final int MAX_ROUNDS = 16;

    private final StoreFolder folder;
    private final Log log;
    private final SpaceLedger ledger;
    private final Host host;
    private final Scheduler scheduler;
    private final Drainer drainer;
    private final Checkpointer checkpointer;
    private final long reserveBytes;
    private final long marginBytes;
    /** Until the log and the host's written and unwritten bytes add up to this, there is no need to look at the disk. */
    private volatile long safeUntil;

    /** Held by the one writer that is making room. The others queue, and mostly find it made. */
    private final ReentrantLock turn = new ReentrantLock(true);

    // Where the log will end when the large writes that were admitted are in it. Written in turn.
    private volatile long promisedLsa;
    private volatile long promisedAtNanos;

    public DiskGuard(
            StoreFolder folder,
            Log log,
            SpaceLedger ledger,
            Host host,
            Scheduler scheduler,
            long reserveBytes,
            Checkpointer checkpointer,
            Drainer drainer) {
        this.folder = folder;
        this.log = log;
        this.ledger = ledger;
        this.host = host;
        this.scheduler = scheduler;
        this.drainer = drainer;
        this.checkpointer = checkpointer;
        this.reserveBytes = reserveBytes;
        this.marginBytes = reserveBytes / 8 + 8L * log.geometry().pageBytes();
    }

    @Override
    public int doWork() throws IOException {
        // Another program may fill the disk at any time.
        safeUntil = 0;
        if (!ledger.hasReserve() && spareBytes() > 0) {
            ledger.restoreReserve();
        }
        spendReserveIfNeeded();
        // If the rest of the disk goes too, the reserve must hold the next checkpoint, or the redo after a crash.
        if (ledger.hasReserve()
                && host.unwrittenBytes() > reserveBytes / 2
                && spareBytes() / LOW_RESERVES < reserveBytes) {
            checkpointer.checkpoint(false);
        }
        return 0;
    }

    @Override
    public String roleName() {
        return "disk-guard";
    }

    public void admit(long bytes) throws IOException {
        if (bytes < LARGE_WRITE_BYTES && (used() + bytes < safeUntil || (!turn.isLocked() && hasRoomFor(bytes)))) {
            return;
        }
        turn.lock();
        try {
            if (used() + bytes >= safeUntil) {
                makeRoomFor(bytes);
            }
            if (bytes >= LARGE_WRITE_BYTES) {
                promisedLsa = log.endLsa() + promisedBytes() + bytes;
                promisedAtNanos = scheduler.nanoTime();
            }
        } finally {
            turn.unlock();
        }
    }

    /** Checkpoints first, which is quick, then has the backlog collected, for as long as either brings space back. */
    private void makeRoomFor(long bytes) throws IOException {
        long before = Long.MIN_VALUE;
        for (int round = 0; !hasRoomFor(bytes); round++) {
            drainer.await(() -> promisedBytes() == 0);
            long free = ledger.freeBytes();
            long unwritten = unwrittenBytes();
            long spare = free - unwritten - marginBytes - missingReserve();
            if (spare > 2 * bytes) {
                return;
            }
            if ((round > 1 && spare <= before) || round == MAX_ROUNDS || isSettled()) {
                throw new NoSpaceException("not enough space on the disk of " + folder.directory() + ": " + free
                        + " bytes are free, and writing needs more than " + (free - spare + 2 * bytes) + " ("
                        + 2 * bytes + " for the write and its log, "
                        + (unwritten + marginBytes) + " for the next checkpoint, " + missingReserve()
                        + " for the reserve); nothing committed is lost");
            }
            before = spare;
            if (round > 0) {
                drainer.awaitJobsWhileTheyEnd();
            }
            giveBack();
        }
    }

    /** Tells whether no space can be on its way back. So a full disk refuses at once, and takes no checkpoint for it. */
    private boolean isSettled() {
        return !checkpointer.hasUnsaved()
                && !drainer.hasWork()
                && host.unwrittenBytes() == 0
                && ledger.stats().pendingBytes() == 0
                && ledger.stats().trashEntries() == 0;
    }

    private long promisedBytes() {
        long bytes = promisedLsa - log.endLsa();
        return bytes > 0 && scheduler.nanoTime() - promisedAtNanos < PROMISE_NANOS ? bytes : 0;
    }

    public void keepRoom() throws IOException {
        if (used() < safeUntil || hasRoomFor(0)) {
            return;
        }
        spendReserveIfNeeded();
        if (host.unwrittenBytes() + ledger.waitingBytes() > ledger.freeBytes() / 4) {
            giveBack();
        }
    }

    public long roomBytes() throws IOException {
        long spare = spareBytes();
        return spare == UNKNOWN ? UNKNOWN : Math.max(0, spare);
    }

    /** Gives up the reserve if the next checkpoint might not fit without it. */
    public void spendReserveIfNeeded() throws IOException {
        if (ledger.hasReserve() && ledger.freeBytes() < host.unwrittenBytes() + marginBytes / 2) {
            ledger.releaseReserve();
        }
    }

    /** Takes a checkpoint and returns the space that this frees, while {@code helper} deletes the old log. */
    public void releaseSpace(Runnable helper) throws IOException {
        checkpointer.save(false);
        helper.run();
        drainLedger();
        checkpointer.releaseLog();
        log.requireHealthy();
    }

    private void giveBack() throws IOException {
        spendReserveIfNeeded();
        releaseSpace(() -> {});
        safeUntil = 0;
    }

    private void drainLedger() throws IOException {
        try {
            ledger.drain();
        } catch (IOException e) {
            // It ends in a sync, so a failure is final.
            throw log.fail(e);
        }
    }

    /** A write takes its size twice: in the log, and in the host's files. */
    private boolean hasRoomFor(long bytes) throws IOException {
        long spare = spareBytes() - 2 * promisedBytes();
        safeUntil = used() + Math.max(0, spare) / RECHECK_DIVISOR;
        return spare > 2 * bytes;
    }

    private long spareBytes() throws IOException {
        long free = ledger.freeBytes();
        return free == UNKNOWN ? UNKNOWN : free - unwrittenBytes() - marginBytes - missingReserve();
    }

    private long unwrittenBytes() {
        return host.unwrittenBytes() + log.bufferedBytes();
    }

    private long missingReserve() {
        return ledger.hasReserve() ? 0 : reserveBytes;
    }

    private long used() {
        return log.endLsa() + host.unwrittenBytes() + ledger.handedOutBytes() + promisedBytes();
    }
}
