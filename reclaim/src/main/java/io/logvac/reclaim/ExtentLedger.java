package io.logvac.reclaim;

import io.logvac.io.Checksum;
import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.appendonly.Control;
import io.logvac.reclaim.appendonly.HostFolders;
import io.logvac.reclaim.appendonly.Intake;
import io.logvac.reclaim.appendonly.LedgerFolder;
import io.logvac.reclaim.appendonly.PendingEntries;
import io.logvac.reclaim.appendonly.Reclaimer;
import io.logvac.reclaim.appendonly.RunTotals;
import io.logvac.reclaim.appendonly.Trigger;
import io.logvac.reclaim.range.Address;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Returns the dead space of an append-only host to the file system. It stands alone, with no log.
 *
 * <p>The host says which extents, files and folders <em>expire</em> at which id: a reader at that id or later does not
 * use them. Ids are positive, and commit in increasing order. An entry counts once its id has committed, and a run
 * destroys it once its id is below the <em>cutoff</em>, the least of the holds and the last commit. What is already
 * unreachable waits for no id.
 *
 * <p>The host never writes to a dead extent, deletes a file that has entries only through the ledger, and does not use
 * its name again while it {@link #isPending}. The ledger destroys nothing outside the folders that it was given, follows
 * no symbolic link in them, and punches no file that has a second hard link.
 *
 * <p>Thread-safe. After a failure of its own files, other than a full disk, or an {@link Error} in the middle of a
 * change, it refuses all work until it is reopened.
 */
public final class ExtentLedger implements Closeable {
    private static final String LOCK_NAME = "lock";

    private final Closer parts;
    private final Reclaimer reclaimer;
    private final Intake intake;
    private final HostFolders hostFolders;

    /** Held for each step of a run. Fair, so that the task cannot keep a caller waiting for a whole run. */
    private final ReentrantLock running = new ReentrantLock(true);

    private Scheduler.@Nullable Task task;

    private ExtentLedger(Closer parts, Reclaimer reclaimer) {
        this.parts = parts;
        this.reclaimer = reclaimer;
        this.intake = reclaimer.intake();
        this.hostFolders = reclaimer.hostFolders();
    }

    /**
     * Opens a ledger, or creates one, before the host commits anything.
     *
     * @param ledgerDir a folder for the ledger alone, which may lie inside one of the host's
     * @param folders the host's folders: all that the ledger was ever opened with, at the same places relative to its own
     * @param committedId the host's last durable commit, or 0; entries of later ids are discarded
     * @throws io.logvac.io.StoreInUseException if the ledger is open already
     * @throws IllegalArgumentException if a run has gone past {@code committedId}
     */
    public static ExtentLedger open(
            FileSystem fs,
            Scheduler scheduler,
            Path ledgerDir,
            List<Path> folders,
            long committedId,
            ExtentLedgerSettings settings)
            throws IOException {
        if (folders.isEmpty() || committedId < 0) {
            throw new IllegalArgumentException("a ledger needs at least one folder, and a committed id of at least 0");
        }
        fs.createDirectories(ledgerDir);
        Control.checkIsLedgerOrEmpty(fs, ledgerDir, LOCK_NAME);
        Closer parts = new Closer();
        try {
            parts.add(fs.lock(ledgerDir.resolve(LOCK_NAME), false));
            LedgerFolder ledgerFolder =
                    Control.findOrStart(fs, ledgerDir, Checksum.salt(scheduler.epochMillis(), scheduler.nanoTime()));
            RateLimiter limiter = new RateLimiter(scheduler, settings.bytesPerSecond());
            Reclaimer.Sizes sizes =
                    new Reclaimer.Sizes(settings.maxEntriesInMemory(), settings.blockBytes(), settings.reserveBytes());
            Reclaimer reclaimer = parts.add(new Reclaimer(ledgerFolder, folders, committedId, limiter, sizes));
            ExtentLedger ledger = new ExtentLedger(parts, reclaimer);
            if (settings.background()) {
                Trigger trigger = new Trigger(
                        reclaimer, ledger.running, scheduler, limiter, settings.runAtBytes(), settings.runAfter());
                ledger.task = scheduler.start("logvac-extents", Trigger.REST, trigger::doWork);
            }
            return ledger;
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, parts);
            throw e;
        }
    }

    /**
     * Reads a ledger's status and changes nothing, also while another process has it open. It is as of that process's
     * last {@link #sync} or run, which with the background task is about a second ago.
     */
    public static ExtentLedgerStatus readStatus(FileSystem fs, Path ledgerDir) throws IOException {
        return statusOf(Control.read(Control.find(fs, ledgerDir)));
    }

    /** Lists the pending entries in the same way: the unreachable ones, then the committed ones by id. */
    public static void readPending(FileSystem fs, Path ledgerDir, Consumer<ExpiredExtent> visitor) throws IOException {
        PendingEntries.forEach(
                Control.find(fs, ledgerDir),
                (path, offset, lengthBytes, id) -> visitor.accept(new ExpiredExtent(path, offset, lengthBytes, id)));
    }

    /** Notes that an extent expires at an id that has not committed. Extents may overlap, and come in any order. */
    public void expire(Path file, long offset, long lengthBytes, long id) throws IOException {
        intake.expire(id, extentKey(file, offset, lengthBytes), offset, lengthBytes);
    }

    /** Notes that a whole file or folder expires at an id that has not committed. */
    public void expire(Path fileOrFolder, long id) throws IOException {
        intake.expire(id, hostFolders.keyOf(fileOrFolder), 0, 0);
    }

    /**
     * Notes an extent that is durably unreachable, and that no read is in. The next run punches it, whatever the cutoff.
     * The entry is durable after the next {@link #prepare}, {@link #sync} or run, and recovery never discards it.
     */
    public void free(Path file, long offset, long lengthBytes) throws IOException {
        intake.addUnreachable(extentKey(file, offset, lengthBytes), offset, lengthBytes);
    }

    /** Like {@link #free}, for a whole file or folder. It may be missing. */
    public void delete(Path fileOrFolder) throws IOException {
        intake.addUnreachable(hostFolders.keyOf(fileOrFolder), 0, 0);
    }

    /**
     * Makes an id's entries durable, before the host's own commit. Recovery then keeps them if, and only if, that commit
     * came about. The host commits nothing later until this id's {@link #commit} or {@link #abort} has succeeded.
     *
     * @throws IllegalStateException if another id is prepared, or a lower one has entries and is not committed or aborted
     */
    public void prepare(long id) throws IOException {
        intake.prepare(id);
    }

    /**
     * Notes that the host's commit of an id is durable. If the id was not prepared, that is done now; a crash just
     * before then loses its entries, and so their space.
     */
    public void commit(long id) throws IOException {
        intake.commit(id);
    }

    /** Discards the entries of an id, prepared or not. */
    public void abort(long id) throws IOException {
        intake.abort(id);
    }

    /**
     * Places or moves a named hold, which keeps all that a reader at an id uses. It outlives a restart. A new or lowered
     * hold is durable at once, which takes a sync; a raised one by the next {@link #sync} or run.
     *
     * @throws IllegalArgumentException if a run has gone past the id
     */
    public void hold(String name, long id) throws IOException {
        intake.hold(name, id);
    }

    /** Removes a hold, durably by the next {@link #sync} or run. Returns false if there was none of that name. */
    public boolean release(String name) throws IOException {
        return intake.release(name);
    }

    /**
     * Has runs delete the old generations of a root file, until the ledger is closed. A generation is named {@code
     * NAME.ID}, by the committed id that wrote it, and {@code NAME} may be a symbolic link to the current one. Those stay:
     * the newest up to the cutoff, the current one, and all after either.
     *
     * @param root the path {@code NAME}, which need not exist
     */
    public void trackGenerations(Path root) {
        reclaimer.track(hostFolders.keyOf(root));
    }

    /** Undoes {@link #trackGenerations}, for a root that is dropped. */
    public void untrackGenerations(Path root) {
        reclaimer.untrack(hostFolders.keyOf(root));
    }

    /** Makes the unreachable entries and the holds durable, and publishes the status for other processes. */
    public void sync() throws IOException {
        intake.sync();
    }

    /**
     * Punches and deletes all that is due, now and durably, ignoring the rate limit. If one of the host's files fails,
     * the others are still done, the failure is thrown at the end, and the next run tries again.
     */
    public void run() throws IOException {
        running.lock();
        try {
            reclaimer.runFully();
        } finally {
            running.unlock();
        }
    }

    /**
     * Tells whether the ledger could still touch a path, or anything in or above it, now or after a crash. This reads all
     * pending entries.
     */
    public boolean isPending(Path fileOrFolder) throws IOException {
        running.lock();
        try {
            return reclaimer.mentions(hostFolders.keyOf(fileOrFolder));
        } finally {
            running.unlock();
        }
    }

    /** Returns the status, with no I/O of its own. */
    public ExtentLedgerStatus status() {
        return statusOf(intake.state());
    }

    /**
     * Stops the task, lets calls in flight end, syncs, and closes the ledger. Entries of ids that are not prepared are
     * discarded, and later calls fail.
     */
    @Override
    public void close() throws IOException {
        if (task != null) {
            task.close();
        }
        running.lock();
        try {
            parts.close();
        } finally {
            running.unlock();
        }
    }

    private static ExtentLedgerStatus statusOf(Control state) {
        RunTotals runs = state.runs();
        return new ExtentLedgerStatus(
                state.committedId(),
                state.floorId(),
                state.holds(),
                state.pending().entries(),
                state.pending().bytes(),
                new ExtentLedgerStatus.Runs(
                        runs.canPunch(),
                        runs.leftoverBytes(),
                        runs.unpunchedBytes(),
                        runs.undeleted(),
                        runs.punchedBytes(),
                        runs.deletedBytes(),
                        runs.failure()));
    }

    private String extentKey(Path file, long offset, long lengthBytes) {
        if (offset < 0 || lengthBytes <= 0 || lengthBytes > Address.MAX_OFFSET - offset) {
            throw new IllegalArgumentException(lengthBytes + " bytes at offset " + offset + " are no extent of " + file
                    + ": one is not empty, and ends below 16 TiB");
        }
        return hostFolders.keyOf(file);
    }
}
