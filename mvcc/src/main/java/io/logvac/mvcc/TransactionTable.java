package io.logvac.mvcc;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Encoder;
import io.logvac.io.Scheduler;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.wal.LogPosition;
import io.logvac.wal.MvccOp;
import io.logvac.wal.RecordType;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;

/**
 * Gives out MVCC ids and records how transactions end. Thread-safe.
 *
 * <p>The present is one immutable {@link Point}, so a snapshot is a single read. An outcome is logged and noted under
 * one lock, which a checkpoint takes too: whatever it does not save, recovery finds after it in the log.
 */
public final class TransactionTable {
    private static final int MAX_ABORTED_BITMAPS = 16_384;
    private static final int MAX_DROPPED_FILES = 100_000;
    private static final byte[] NOTHING = {};

    /** What a checkpoint keeps, and the place in the log that it is true for. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Frozen(LogPosition start, byte[] transactions, byte[] droppedFiles) {}

    private final DroppedFiles dropped;
    private final Scheduler scheduler;
    private final Refusals refusals;
    private final Log log;
    private final Supplier<List<Holder>> allHolders = this::holders;
    private final LongAdder versionsMade = new LongAdder();
    private final TreeMap<Long, Writer> open = new TreeMap<>();
    private volatile Point now;

    /** Whether some writer has {@link Writer#cutShort}. */
    private volatile boolean anyCutShort;

    public TransactionTable(Log log, DroppedFiles dropped, Scheduler scheduler, Refusals refusals, Point recovered) {
        this.dropped = dropped;
        this.scheduler = scheduler;
        this.refusals = refusals;
        this.log = log;
        this.now = recovered;
    }

    public Point now() {
        return now;
    }

    public long versionsMade() {
        return versionsMade.sum();
    }

    public synchronized Writer begin(String name, OptionalLong ownId) throws IOException {
        Objects.requireNonNull(name, "a transaction needs a name");
        log.requireHealthy();
        long id = ownId.orElse(now.nextId());
        if (id < now.nextId() || id == Long.MAX_VALUE) {
            throw new IllegalArgumentException("ids must rise: " + id + " is out of order, the next is " + now.nextId()
                    + " and the last " + (Long.MAX_VALUE - 1) + "; for timestamps in any order, use a Timeline");
        }
        refusals.requireRoom(open.size(), "writers", allHolders);
        if (now.aborted().bitmapCount() >= MAX_ABORTED_BITMAPS) {
            throw new IllegalStateException("too many aborted transactions wait for vacuum ("
                    + now.aborted().size() + "): " + refusals.holdUp().get());
        }
        Writer writer = new Writer(name, id);
        Point next = now.begin(id);
        open.put(writer.key, writer);
        now = next;
        return writer;
    }

    /** Counts every id up to a timeline's floor as ended. Like a commit, that is durable before vacuum acts on it. */
    public synchronized void passTo(long floor) throws IOException {
        if (floor >= now.nextId()) {
            now = now.begin(floor).end(floor, true, log.append(RecordType.COMMIT, floor, NOTHING, 0, 0));
        }
    }

    /** Counts a version that a timeline's writer has made. */
    public void countMade() {
        versionsMade.increment();
    }

    /** Stops remembering some aborted ids. */
    public synchronized void forget(IdSet cleaned) {
        now = now.withAborted(now.aborted().without(cleaned));
    }

    /** Ends the transactions whose commit or abort ran out of memory. Their owners may never come back to them. */
    public int endCutShort() throws IOException {
        if (!anyCutShort) {
            return 0;
        }
        HeapMargin.require();
        List<Writer> left;
        synchronized (this) {
            left = open.values().stream().filter(writer -> writer.cutShort).toList();
            anyCutShort = !left.isEmpty();
        }
        for (Writer writer : left) {
            writer.finish();
        }
        return left.size();
    }

    public synchronized List<Holder> holders() {
        return open.values().stream()
                .map(w -> new Holder(Holder.Kind.WRITER, w.name, Picture.writerKey(w.id), w.sinceMillis, w.id))
                .toList();
    }

    public synchronized Frozen freeze() throws IOException {
        LoggedOutcomes outcomes = new LoggedOutcomes(now.nextId(), now.aborted());
        for (Writer writer : open.values()) {
            if (writer.outcomeLsa == 0) {
                outcomes.addOpen(writer.id, writer.files);
            } else if (!writer.commits) {
                // Its abort is logged before the start and was cut short. Left out, it would count as committed.
                outcomes.addAborted(writer.id);
            }
        }
        return new Frozen(log.end(), outcomes.toBytes(), dropped.freeze());
    }

    /** A transaction that has an id. For one thread at a time. */
    public final class Writer {
        private final String name;
        private final long id;

        private final long sinceMillis = scheduler.epochMillis();
        private final FileIntents files = new FileIntents();

        /** The id, boxed in advance. */
        private final Long key;

        /** Whether its owner is done with it. */
        private boolean ended;

        // Written under the table's lock. The end of the outcome's record is 0 until that has been logged.
        private long outcomeLsa;
        private boolean commits;

        /** Whether memory ran out between its owner's last call and the outcome's being published. */
        private boolean cutShort;

        private Writer(String name, long id) {
            this.name = name;
            this.id = id;
            this.key = id;
        }

        public long id() {
            return id;
        }

        public void log(MvccOp op, byte[] redo) throws IOException {
            log.append(op, redo);
            if (op.has(MvccOp.CREATES)) {
                versionsMade.increment();
            }
        }

        public void createFile(int fileId) throws IOException {
            requireFile(fileId);
            note(RecordType.CREATE_FILE, new Encoder().number(fileId), () -> files.create(fileId));
        }

        public void dropFile(int fileId, long creator) throws IOException {
            requireFile(fileId);
            note(RecordType.DROP_FILE, new Encoder().number(fileId).number(creator), () -> files.drop(fileId, creator));
        }

        /** Aborts. Without a record it only ends, as it may once the log is closed: recovery aborts what has not committed. */
        public void abort(boolean withRecord) throws IOException {
            ended = true;
            try {
                if (withRecord) {
                    finish();
                }
            } catch (OutOfMemoryError e) {
                leaveToMaster();
                throw e;
            }
        }

        public boolean hasEnded() {
            return ended;
        }

        public void commit(boolean sync) throws IOException {
            ended = true;
            try {
                synchronized (TransactionTable.this) {
                    logOutcome(true);
                    if (!sync) {
                        publish();
                        return;
                    }
                }
                // The id stays open until then, so nobody sees, and vacuum does not act on, a commit that may yet be
                // lost.
                log.sync(outcomeLsa);
                publish();
            } catch (OutOfMemoryError e) {
                leaveToMaster();
                throw e;
            }
        }

        /** Aborts, unless a commit has been logged, and publishes the outcome. */
        private void finish() throws IOException {
            if (commits) {
                log.sync(outcomeLsa);
            }
            synchronized (TransactionTable.this) {
                if (outcomeLsa == 0 && !log.hasFailed()) {
                    logOutcome(false);
                }
                publish();
            }
        }

        private void leaveToMaster() {
            synchronized (TransactionTable.this) {
                cutShort = true;
                anyCutShort = true;
            }
        }

        private void note(RecordType type, Encoder payload, Runnable intent) throws IOException {
            byte[] bytes = payload.toBytes();
            synchronized (TransactionTable.this) {
                log.requireHealthy();
                log.wholeNow(() -> {
                    intent.run();
                    return append(type, bytes);
                });
            }
        }

        private void logOutcome(boolean committed) throws IOException {
            RecordType type = committed ? RecordType.COMMIT : RecordType.ABORT;
            if (files.size() == 0) {
                outcomeLsa = append(type, NOTHING);
            } else {
                log.wholeNow(() -> {
                    outcomeLsa = append(type, new Encoder().number(now.nextId()).toBytes());
                    files.settle(dropped, id, committed, now.nextId(), outcomeLsa);
                    return true;
                });
            }
            commits = committed;
        }

        private void publish() {
            synchronized (TransactionTable.this) {
                Point next = now.end(id, commits, outcomeLsa);
                open.remove(key);
                now = next;
            }
        }

        private long append(RecordType type, byte[] payload) throws IOException {
            return log.append(type, id, payload, 0, payload.length);
        }

        private void requireFile(int fileId) {
            if (fileId < 0) {
                throw new IllegalArgumentException("a file id cannot be negative: " + fileId);
            }
            if (dropped.size() + files.size() >= MAX_DROPPED_FILES) {
                throw new IllegalStateException(
                        MAX_DROPPED_FILES + " dropped files wait for vacuum, which is the limit: "
                                + refusals.holdUp().get());
            }
        }

        public void requireOpen() {
            if (ended) {
                throw new IllegalStateException("transaction " + name + " (id " + id + ") has already ended");
            }
        }
    }
}
