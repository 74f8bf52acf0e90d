package io.logvac.reclaim.appendonly;

import io.logvac.io.Closer;
import io.logvac.io.NoSpaceException;
import io.logvac.reclaim.disk.Reserve;
import java.io.Closeable;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.TreeMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The host's side of the ledger: entries, commits and holds. Its lock is held across the syncs of the ledger's own files,
 * so it is fair, and never across a punch or a deletion. A failure of those files, other than a full disk, is final, and
 * so is an {@link Error} in the middle of a change.
 */
public final class Intake implements Closeable {
    /** What a run may take up: the journals up to their ends, of the first only the ids below the cutoff. */
    record Scope(long cutoffId, long expiringEnd, long unreachableEnd) {}

    @FunctionalInterface
    private interface Change {
        void run() throws IOException;
    }

    private static final System.Logger LOG = System.getLogger(Intake.class.getName());
    private static final long NONE = -1;
    private static final int MAX_NAME_CHARS = 256;

    private final ReentrantLock lock = new ReentrantLock(true);
    private final LedgerFolder ledger;
    private final List<String> folders;
    private final Reserve reserve;
    private final Closer files = new Closer();
    private final Staging staging;
    private final Journal expiring;
    private final Journal unreachable;
    private final TreeMap<String, Long> holds;

    private long committedId;
    private long committedEnd;
    private long floorId;
    private long preparedId = NONE;
    private Amount prepared = Amount.NONE;
    private Amount pending = Amount.NONE;
    private RunTotals runs;

    /** The durable record, or null while a write of it that was cut short leaves that open. */
    private @Nullable Control saved;

    private volatile @Nullable Throwable failure;

    /** Recovers both journals from where runs have got to, keeping the entries up to the host's last commit. */
    Intake(
            LedgerFolder ledger,
            HostFolders hostFolders,
            Reserve reserve,
            Control control,
            Progress progress,
            long committedId,
            int maxResident)
            throws IOException {
        this.ledger = ledger;
        this.folders = hostFolders.recorded();
        this.reserve = reserve;
        this.committedId = committedId;
        saved = control;
        holds = new TreeMap<>(control.holds());
        floorId = control.floorId();
        runs = control.runs();
        try {
            expiring = scan(Segments.expiring(ledger), progress.expiringAt(), control.expiringEnd());
            unreachable = scan(Segments.unreachable(ledger), progress.unreachableAt(), control.unreachableEnd());
            committedEnd = expiring.end();
            staging = files.add(reserve.spendOn(() -> new Staging(ledger, maxResident)));
            // Before the cut, so that the record never says that a journal is durable behind its end.
            save();
            boolean wasRagged = expiring.recover();
            if (unreachable.recover() || wasRagged) {
                LOG.log(
                        System.Logger.Level.WARNING,
                        "{0}: cut off entries that were torn or not committed",
                        ledger.dir());
            }
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, files);
            throw e;
        }
    }

    /** Stages an entry that expires at an id. */
    public void expire(long id, String key, long offset, long lengthBytes) throws IOException {
        change(() -> {
            if (id <= Math.max(committedId, preparedId)) {
                throw new IllegalArgumentException("nothing can expire at id " + id + ": ids up to "
                        + Math.max(committedId, preparedId) + " are committed or prepared");
            }
            staging.add(id, key, offset, lengthBytes);
        });
    }

    /** Stages an entry that waits for no id. */
    public void addUnreachable(String key, long offset, long lengthBytes) throws IOException {
        change(() -> staging.add(Batch.UNREACHABLE, key, offset, lengthBytes));
    }

    /** Makes an id's entries durable. */
    public void prepare(long id) throws IOException {
        change(() -> {
            if (id <= committedId) {
                throw new IllegalArgumentException("cannot commit id " + id + ": the last commit is " + committedId);
            }
            if (id == preparedId) {
                return;
            }
            Long lowest = preparedId != NONE
                    ? Long.valueOf(preparedId)
                    : staging.ids().higher(Batch.UNREACHABLE);
            if (lowest != null && (lowest < id || preparedId != NONE)) {
                throw new IllegalStateException("cannot commit id " + id + ": commit or abort id " + lowest + " first");
            }
            journalUnreachable();
            prepared = journal(id, expiring);
            preparedId = id;
        });
    }

    /** Makes an id's entries count. */
    public void commit(long id) throws IOException {
        change(() -> {
            prepare(id);
            committedId = id;
            committedEnd = expiring.end();
            pending = pending.plus(prepared);
            preparedId = NONE;
        });
    }

    /** Discards an id's entries. */
    public void abort(long id) throws IOException {
        change(() -> {
            if (id <= committedId) {
                throw new IllegalArgumentException("cannot abort id " + id + ": the last commit is " + committedId);
            }
            staging.discard(id);
            if (id == preparedId) {
                orFail(() -> expiring.cutTo(committedEnd));
                preparedId = NONE;
            }
        });
    }

    /** Places or moves a hold. */
    public void hold(String name, long id) throws IOException {
        change(() -> {
            if (name.isEmpty()
                    || name.length() > MAX_NAME_CHARS
                    || !StandardCharsets.UTF_8.newEncoder().canEncode(name)) {
                throw new IllegalArgumentException("a hold's name is text of 1 to " + MAX_NAME_CHARS + " characters");
            }
            if (id < floorId) {
                throw new IllegalArgumentException("cannot hold id " + id + " for " + name + ": what expired below id "
                        + floorId + " may be gone");
            }
            Long before = holds.put(name, id);
            if (before == null || id < before) {
                try {
                    save();
                } catch (IOException e) {
                    holds.compute(name, (same, now) -> before);
                    throw e;
                }
            }
        });
    }

    /** Removes a hold, and returns whether it was there. */
    public boolean release(String name) throws IOException {
        lock.lock();
        try {
            checkUsable();
            return holds.remove(name) != null;
        } finally {
            lock.unlock();
        }
    }

    /** Makes durable all but the entries of ids that are not prepared, and publishes the status. */
    public void sync() throws IOException {
        lock.lock();
        try {
            checkUsable();
            journalUnreachable();
            save();
        } finally {
            lock.unlock();
        }
    }

    /** Returns the record as it would be saved now. */
    public Control state() {
        lock.lock();
        try {
            Amount all = pending.plus(staging.amount(Batch.UNREACHABLE));
            return new Control(
                    true,
                    folders,
                    committedEnd,
                    unreachable.end(),
                    committedId,
                    floorId,
                    new TreeMap<>(holds),
                    all,
                    runs);
        } finally {
            lock.unlock();
        }
    }

    /** Syncs, unless the ledger has failed, and closes its files. */
    @Override
    public void close() throws IOException {
        lock.lock();
        try {
            try (files) {
                if (failure == null) {
                    sync();
                }
            } finally {
                fail(new IOException("it is closed"));
            }
        } finally {
            lock.unlock();
        }
    }

    /** Returns what a run could take up now. */
    Scope scope() {
        lock.lock();
        try {
            return new Scope(cutoffId(), committedEnd, unreachable.end());
        } finally {
            lock.unlock();
        }
    }

    /** Makes the cutoff the durable floor, so that nobody can ask for what the run is going to destroy. */
    Scope beginRun() throws IOException {
        lock.lock();
        try {
            checkUsable();
            floorId = cutoffId();
            sync();
            staging.shrink();
            return scope();
        } finally {
            lock.unlock();
        }
    }

    void noteTaken(Amount taken) {
        lock.lock();
        try {
            pending = pending.minus(taken);
        } catch (Error e) {
            fail(e);
            throw e;
        } finally {
            lock.unlock();
        }
    }

    void noteRuns(RunTotals newRuns) {
        lock.lock();
        try {
            runs = newRuns;
        } finally {
            lock.unlock();
        }
    }

    /** Visits the staged and the prepared entries, and returns where the others end. */
    Scope forEachUncommitted(Batch.Visitor visitor) throws IOException {
        lock.lock();
        try {
            checkUsable();
            for (long id : staging.ids()) {
                staging.forEach(id, batch -> Batch.forEach(staging.path(), batch, folders.size(), visitor));
            }
            try (JournalReader reader = new JournalReader(Segments.expiring(ledger), committedEnd)) {
                while (reader.position() < expiring.end()) {
                    Batch.forEach(reader.path(), reader.next(), folders.size(), visitor);
                }
            }
            return scope();
        } finally {
            lock.unlock();
        }
    }

    /** Puts the ledger out of use. It allocates nothing, and takes no lock. */
    void fail(Throwable cause) {
        if (failure == null) {
            failure = cause;
        }
    }

    /** Writes one of the ledger's records. After a failure other than a full disk, nobody knows which one is durable. */
    <T> T replaceRecord(Reserve.Attempt<T> write) throws IOException {
        try {
            return reserve.spendOn(write);
        } catch (NoSpaceException e) {
            throw e;
        } catch (IOException e) {
            fail(e);
            throw e;
        }
    }

    void checkUsable() throws IOException {
        Throwable cause = failure;
        if (cause != null) {
            String why = cause instanceof IOException ? cause.getMessage() : cause.toString();
            throw new IOException(
                    "the ledger in " + ledger.dir() + " is out of use until it is reopened: " + why, cause);
        }
    }

    private void change(Change change) throws IOException {
        lock.lock();
        try {
            checkUsable();
            change.run();
        } catch (Error e) {
            fail(e);
            throw e;
        } finally {
            lock.unlock();
        }
    }

    private long cutoffId() {
        return holds.values().stream().reduce(committedId, Math::min);
    }

    private Journal scan(Segments segments, long from, long durableEnd) throws IOException {
        long end = from;
        try (JournalReader reader = new JournalReader(segments, from)) {
            reader.requireInside();
            while (true) {
                byte[] batch = end < durableEnd ? reader.next() : reader.poll();
                if (batch == null || Batch.idOf(reader.path(), batch) > committedId) {
                    break;
                }
                pending = pending.plus(Amount.of(reader.path(), batch, folders.size()));
                end = reader.position();
            }
        }
        Journal journal = files.add(new Journal(segments, end));
        journal.secure(durableEnd);
        return journal;
    }

    private void journalUnreachable() throws IOException {
        if (staging.amount(Batch.UNREACHABLE).entries() == 0) {
            return;
        }
        try {
            pending = pending.plus(journal(Batch.UNREACHABLE, unreachable));
        } catch (Error e) {
            fail(e);
            throw e;
        }
    }

    /** Moves an id's entries into a journal, durably: all of them, or on a full disk none. */
    private Amount journal(long id, Journal journal) throws IOException {
        Amount amount = staging.amount(id);
        if (amount.entries() == 0) {
            return amount;
        }
        long start = journal.end();
        Reserve.Attempt<Amount> write = () -> {
            try {
                staging.forEach(id, journal::append);
                journal.sync();
            } catch (NoSpaceException e) {
                orFail(() -> journal.cutTo(start));
                throw e;
            } catch (IOException e) {
                fail(e);
                throw e;
            }
            staging.discard(id);
            return amount;
        };
        // The reserve is for what lets a run free space, and a commit does not.
        return id == Batch.UNREACHABLE ? reserve.spendOn(write) : write.run();
    }

    private void save() throws IOException {
        Control control = state();
        if (!control.equals(saved)) {
            saved = null;
            saved = replaceRecord(() -> {
                control.write(ledger);
                return control;
            });
        }
    }

    private void orFail(Change change) throws IOException {
        try {
            change.run();
        } catch (IOException e) {
            fail(e);
            throw new IOException("cannot take entries back in " + ledger.dir() + ": " + e.getMessage(), e);
        }
    }
}
