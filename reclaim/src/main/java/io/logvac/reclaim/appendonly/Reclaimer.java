package io.logvac.reclaim.appendonly;

import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.RateLimiter;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Holes;
import io.logvac.reclaim.disk.Reserve;
import io.logvac.reclaim.disk.Trash;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A run, in bounded steps. What goes wrong with one of the host's files is noted, and tried again by the next run,
 * while this one goes on. For one thread at a time, except for {@link #track} and {@link #untrack}.
 */
public final class Reclaimer implements Closeable {
    /** The host's settings of these names. */
    public record Sizes(int maxEntriesInMemory, int blockBytes, long reserveBytes) {}

    private enum Phase {
        IDLE,
        TAKING,
        PUNCHING,
        SAVING,
        UNLINKING
    }

    @FunctionalInterface
    private interface Work {
        boolean run() throws IOException;
    }

    private static final int BATCHES_PER_STEP = 16;
    private static final int MAX_SUPPRESSED = 8;

    /** With this many deletions failing, no more entries are taken up. */
    private static final int MAX_UNDELETED = 10_000;

    private final LedgerFolder ledger;
    private final HostFolders hostFolders;
    private final Reserve reserve;
    private final Holes holes;
    private final DeadRanges ranges;
    private final Intake intake;
    private final List<Trash> trashes = new ArrayList<>();
    private final NavigableSet<String> roots = new ConcurrentSkipListSet<>();
    private final AtomicBoolean hasNewRoots = new AtomicBoolean();
    private final TreeSet<String> toDelete = new TreeSet<>();
    private final TreeSet<String> undeleted = new TreeSet<>();

    /** What has gone to a trash, and not durably yet. */
    private final List<String> moved = new ArrayList<>();

    private final Generations generations;
    private Progress saved;
    private List<String> savedFiles;
    private long expiringAt;
    private long unreachableAt;

    /** No entry that is left in the journal has a lower id. */
    private long nextId;

    private Phase phase = Phase.IDLE;
    private Intake.Scope scope = new Intake.Scope(0, 0, 0);
    private @Nullable String nextRoot;
    private int nextTrash;
    private @Nullable IOException problem;

    /** Recovers a ledger whose folder is locked, or creates its files. */
    public Reclaimer(LedgerFolder ledger, List<Path> folders, long committedId, RateLimiter limiter, Sizes sizes)
            throws IOException {
        FileSystem fs = ledger.fs();
        Control control = Control.read(ledger);
        if (committedId < control.floorId()) {
            throw new IllegalArgumentException("cannot go back to id " + committedId + ": the ledger in " + ledger.dir()
                    + " may have destroyed what expired below id "
                    + control.floorId());
        }
        this.ledger = ledger;
        hostFolders = new HostFolders(fs, ledger.dir(), folders, control.folders());
        // A process that was killed may have replaced a record and not synced the folder.
        fs.syncDirectory(ledger.dir());
        reserve = new Reserve(fs, ledger.dir(), ledger.ledgerId(), sizes.reserveBytes());
        holes = new Holes(limiter, reserve);
        generations = new Generations(fs);
        for (Folder folder : hostFolders.folders()) {
            trashes.add(new Trash(fs, limiter, folder, HostFolders.TRASH_NAME));
        }
        if (!control.isComplete()) {
            Segments.expiring(ledger).create(0);
            Segments.unreachable(ledger).create(0);
            Progress.start().write(ledger);
        }
        saved = Progress.read(ledger, hostFolders.recorded().size());
        expiringAt = saved.expiringAt();
        unreachableAt = saved.unreachableAt();
        undeleted.addAll(saved.undeleted());
        ranges = reserve.spendOn(() -> new DeadRanges(ledger, hostFolders, holes, reserve, saved, sizes));
        savedFiles = ranges.files();
        try {
            dropTakenSegments();
            reserve.restore();
            intake = new Intake(ledger, hostFolders, reserve, control, saved, committedId, sizes.maxEntriesInMemory());
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, ranges);
            throw e;
        }
        report(null);
    }

    /** Returns the host's side of the ledger. */
    public Intake intake() {
        return intake;
    }

    /** Returns the host's folders. */
    public HostFolders hostFolders() {
        return hostFolders;
    }

    /** Has each run remove the superseded generations of a root file. */
    public void track(String rootKey) {
        roots.add(rootKey);
        hasNewRoots.set(true);
    }

    /** Undoes {@link #track}. */
    public void untrack(String rootKey) {
        roots.remove(rootKey);
    }

    /** Tells whether a run is under way. */
    boolean isRunning() {
        return phase != Phase.IDLE;
    }

    /** Tells whether entries may have come below the cutoff. */
    boolean hasDueEntries() {
        Intake.Scope now = intake.scope();
        return unreachableAt < now.unreachableEnd() || (expiringAt < now.expiringEnd() && nextId < now.cutoffId());
    }

    /** Tells whether there may be generations to remove, or something to try again. */
    boolean hasChores() {
        return hasNewRoots.get()
                || (!roots.isEmpty() && intake.scope().cutoffId() > scope.cutoffId())
                || problem != null
                || ranges.unpunchedBytes() > 0
                || undeletedCount() > 0;
    }

    /** Does a step of the run that is under way, or starts one. A run's first problem is thrown at its end. */
    void step() throws IOException {
        try {
            intake.checkUsable();
            phase = switch (phase) {
                case IDLE -> begin();
                case TAKING -> deleteNext() || takeEntries() || takeGenerations() ? phase : Phase.PUNCHING;
                case PUNCHING -> punchNext() ? phase : Phase.SAVING;
                case SAVING -> save();
                case UNLINKING -> unlinkNext() ? phase : finish();
            };
        } catch (IOException e) {
            // What was taken up stays so, and may be the very thing that frees the disk.
            note(e);
            phase = phase == Phase.TAKING ? Phase.PUNCHING : phase == Phase.SAVING ? Phase.UNLINKING : Phase.IDLE;
        } catch (RuntimeException | Error e) {
            // What a run has half taken up must not be saved. One that has not begun has nothing.
            if (phase != Phase.IDLE) {
                intake.fail(e);
            }
            throw e;
        }
        if (phase == Phase.IDLE && problem != null) {
            report(problem);
            throw problem;
        }
    }

    /** Does a whole run. One that is under way has an older cutoff, and simply starts again. */
    public void runFully() throws IOException {
        phase = Phase.IDLE;
        do {
            step();
        } while (isRunning());
    }

    /** Tells whether recovery or a later run could still touch a key, or anything above or below it. */
    public boolean mentions(String key) throws IOException {
        boolean[] found = {
            Stream.concat(savedFiles.stream(), Stream.concat(saved.undeleted().stream(), toDelete.stream()))
                    .anyMatch(other -> HostFolders.overlap(key, other))
        };
        Batch.Visitor search = (other, offset, lengthBytes) -> found[0] |= HostFolders.overlap(key, other);
        Intake.Scope ends = intake.forEachUncommitted(search);
        int folderCount = hostFolders.recorded().size();
        try (JournalReader first = new JournalReader(Segments.expiring(ledger), saved.expiringAt());
                JournalReader second = new JournalReader(Segments.unreachable(ledger), saved.unreachableAt())) {
            while (!found[0] && first.position() < ends.expiringEnd()) {
                Batch.forEach(first.path(), first.next(), folderCount, search);
            }
            while (!found[0] && second.position() < ends.unreachableEnd()) {
                Batch.forEach(second.path(), second.next(), folderCount, search);
            }
        }
        return found[0];
    }

    /** Closes all files. A run that is under way is done again after the next opening. */
    @Override
    public void close() throws IOException {
        try (ranges) {
            intake.close();
        }
    }

    private Phase begin() throws IOException {
        problem = null;
        scope = intake.beginRun();
        hasNewRoots.set(false);
        nextRoot = roots.ceiling("");
        nextTrash = 0;
        toDelete.addAll(undeleted);
        undeleted.clear();
        ranges.rewind();
        generations.forget();
        return Phase.TAKING;
    }

    private boolean takeEntries() throws IOException {
        if (undeleted.size() >= MAX_UNDELETED) {
            return false;
        }
        boolean isUnreachable = unreachableAt < scope.unreachableEnd();
        if (!isUnreachable && (expiringAt >= scope.expiringEnd() || nextId >= scope.cutoffId())) {
            return false;
        }
        long end = isUnreachable ? scope.unreachableEnd() : scope.expiringEnd();
        try (JournalReader reader = isUnreachable
                ? new JournalReader(Segments.unreachable(ledger), unreachableAt)
                : new JournalReader(Segments.expiring(ledger), expiringAt)) {
            for (int i = 0; i < BATCHES_PER_STEP && reader.position() < end && toDelete.isEmpty(); i++) {
                byte[] batch = reader.next();
                if (isUnreachable) {
                    take(reader.path(), batch);
                    unreachableAt = reader.position();
                } else {
                    nextId = Batch.idOf(reader.path(), batch);
                    if (nextId >= scope.cutoffId()) {
                        break;
                    }
                    take(reader.path(), batch);
                    expiringAt = reader.position();
                }
            }
        }
        return true;
    }

    private void take(Path source, byte[] batch) throws IOException {
        int folderCount = hostFolders.recorded().size();
        Batch.forEach(source, batch, folderCount, (key, offset, lengthBytes) -> {
            if (lengthBytes == 0) {
                toDelete.add(key);
            } else {
                ranges.add(key, offset, lengthBytes);
            }
        });
        intake.noteTaken(Amount.of(source, batch, folderCount));
    }

    private boolean takeGenerations() {
        String root = nextRoot;
        if (root == null) {
            return false;
        }
        nextRoot = roots.higher(root);
        attempt(() -> toDelete.addAll(generations.superseded(hostFolders.folder(root), root, scope.cutoffId())));
        return true;
    }

    private boolean deleteNext() throws IOException {
        if (toDelete.isEmpty()) {
            return false;
        }
        String key = toDelete.first();
        ranges.forget(key);
        toDelete.remove(key);
        try {
            trashes.get(HostFolders.number(key)).move(HostFolders.name(key));
            moved.add(key);
        } catch (IOException e) {
            note(e);
            undeleted.add(key);
        }
        if (moved.size() >= Trash.MOVES_PER_SYNC) {
            syncMoves();
        }
        return true;
    }

    /** Comes before any record that leaves the moved entries out. */
    private void syncMoves() {
        for (Trash trash : trashes) {
            try {
                trash.syncMoves();
            } catch (IOException e) {
                note(e);
                undeleted.addAll(moved);
            }
        }
        moved.clear();
    }

    private boolean punchNext() throws IOException {
        try {
            return ranges.punchNext();
        } catch (IOException e) {
            note(e);
            ranges.checkUsable();
            return true;
        }
    }

    private Phase save() throws IOException {
        syncMoves();
        // Only a failure leaves any, and the journal is going to forget them.
        undeleted.addAll(toDelete);
        toDelete.clear();
        if (ranges.hasChanged()
                || expiringAt != saved.expiringAt()
                || unreachableAt != saved.unreachableAt()
                || !saved.undeleted().equals(List.copyOf(undeleted))) {
            Progress progress =
                    new Progress(expiringAt, unreachableAt, List.copyOf(undeleted), reserve.spendOn(ranges::cut));
            try {
                ranges.syncHoles();
                ranges.syncPages();
            } catch (IOException e) {
                intake.fail(e);
                throw e;
            }
            saved = intake.replaceRecord(() -> {
                progress.write(ledger);
                return progress;
            });
            savedFiles = ranges.files();
            ranges.commit();
            dropTakenSegments();
        }
        return Phase.UNLINKING;
    }

    private boolean unlinkNext() {
        if (nextTrash == trashes.size()) {
            return false;
        }
        Trash trash = trashes.get(nextTrash);
        boolean more = attempt(trash::step);
        if (!more) {
            nextTrash++;
            attempt(() -> {
                trash.sync();
                return true;
            });
        }
        return true;
    }

    private Phase finish() throws IOException {
        generations.forget();
        reserve.restore();
        report(problem);
        intake.sync();
        return Phase.IDLE;
    }

    private void dropTakenSegments() throws IOException {
        Segments.expiring(ledger).deleteIf(segment -> segment < Segments.segment(saved.expiringAt()));
        Segments.unreachable(ledger).deleteIf(segment -> segment < Segments.segment(saved.unreachableAt()));
    }

    private boolean attempt(Work work) {
        try {
            return work.run();
        } catch (IOException e) {
            note(e);
            return false;
        }
    }

    private void note(IOException e) {
        if (problem == null) {
            problem = e;
        } else if (problem.getSuppressed().length < MAX_SUPPRESSED && !problem.equals(e)) {
            problem.addSuppressed(e);
        }
    }

    private long undeletedCount() {
        return toDelete.size()
                + undeleted.size()
                + trashes.stream().mapToLong(Trash::entries).sum();
    }

    void report(@Nullable IOException failure) {
        intake.noteRuns(new RunTotals(
                holes.isSupported(),
                ranges.leftoverBytes(),
                ranges.unpunchedBytes(),
                undeletedCount(),
                holes.punchedBytes(),
                trashes.stream().mapToLong(Trash::deletedBytes).sum(),
                failure == null ? "" : String.valueOf(failure.getMessage())));
    }
}
