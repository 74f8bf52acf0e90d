package io.logvac.master.timeline;

import io.logvac.Change;
import io.logvac.Setting;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.Scheduler;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Holder;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;

/**
 * What logvac knows of a {@link TimelineHost}'s log. Thread-safe.
 *
 * <p>An event has no effect until the host has advanced past it, and a checkpoint saves the state at exactly that
 * position. So a replay from there repeats nothing by halves. What it does repeat is whole writers, whose records are
 * then in the log twice.
 *
 * <p>Saved as the position, the flag of adoption, and the drops, each with its position, file and timestamp. Then follow
 * the writers, each with its name, first position, time of day, a flag for prepared, its pages and its other events.
 */
public final class HostLog {
    /** What a checkpoint keeps: the table of the {@link Staging} file, and the rest. Both are empty without a timeline. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Frozen(byte[] table, byte[] state) {
        public static final Frozen NONE = new Frozen(new byte[0], new byte[0]);
    }

    private record Drop(long position, int fileId, long timestamp) {}

    private static final int MAX_DROPS = 100_000;

    /** A replay enters decided writers when this many wait. */
    private static final int REPLAY_BATCH = 1024;

    private static final long NOT_REPLAYING = -1;

    private final Log log;
    private final Staging staging;
    private final DroppedFiles dropped;
    private final TransactionTable transactions;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final Runnable onChange;
    private final Entrance entrance;

    /** Held while writers enter the log, and to save. Taken before this object's monitor, which guards the rest. */
    private final ReentrantLock advancing = new ReentrantLock();

    private final Map<Long, StagedWriter> writers = new HashMap<>();
    private final TreeSet<StagedWriter> byStart = new TreeSet<>(
            Comparator.<StagedWriter>comparingLong(w -> w.firstPosition).thenComparingLong(w -> w.id));
    private final TreeSet<StagedWriter> decided = new TreeSet<>(
            Comparator.<StagedWriter>comparingLong(w -> w.decidedAt).thenComparingLong(w -> w.id));
    private final TreeSet<Drop> drops =
            new TreeSet<>(Comparator.comparingLong(Drop::timestamp).thenComparingInt(Drop::fileId));

    /** What the host has promised, and how far that has taken effect. */
    private long promised;

    private long reached;
    private long promisedFloor;
    private long highestTold = -1;
    private long replayFrom = NOT_REPLAYING;
    private long frozenPosition;
    private boolean frozenAdopted;
    private boolean adoptionEnded;
    private volatile boolean adopted;
    private volatile long savedPosition;

    public HostLog(
            Log log,
            Staging staging,
            DroppedFiles dropped,
            TransactionTable transactions,
            Scheduler scheduler,
            LiveSettings settings,
            Runnable onChange) {
        this.log = log;
        this.staging = staging;
        this.dropped = dropped;
        this.transactions = transactions;
        this.scheduler = scheduler;
        this.settings = settings;
        this.onChange = onChange;
        this.entrance = new Entrance(log, staging, transactions);
    }

    /** Takes the state that a checkpoint saved. */
    public synchronized void restore(Decoder in) throws IOException {
        if (in.hasMore()) {
            reached = in.number();
            adoptionEnded = in.flag();
            for (int left = in.count(); left > 0; left--) {
                drops.add(new Drop(in.number(), in.natural(), in.number()));
            }
        }
        while (in.hasMore()) {
            StagedWriter writer = new StagedWriter(in.number(), in.number(), in.number());
            writer.preparedAt = in.flag() ? writer.firstPosition : StagedWriter.NEVER;
            staging.restore(writer, in, reached);
            add(writer);
        }
        staging.keepOnly(writers.values());
        promised = reached;
        savedPosition = reached;
        adopted = adoptionEnded;
    }

    /** Has the host tell again what the checkpoint lacks, and aborts the writers that this leaves open. */
    public void replay(TimelineHost host, Timeline timeline) throws IOException {
        long from = savedPosition;
        synchronized (this) {
            replayFrom = from;
        }
        long end = host.replay(timeline, from);
        synchronized (this) {
            replayFrom = NOT_REPLAYING;
            long least = Math.max(promised, highestTold + 1);
            if (end < least || end == Long.MAX_VALUE) {
                throw new IllegalStateException("TimelineHost.replay says that the host's log ends at position " + end
                        + ", but logvac has heard of it up to " + least + ": it must return from " + least + " to "
                        + (Long.MAX_VALUE - 1)
                        + ". Has that log lost what was said to be durable?");
            }
            for (StagedWriter writer : byStart) {
                if (writer.decidedAt == StagedWriter.NEVER && writer.preparedAt == StagedWriter.NEVER) {
                    writer.decidedAt = writer.lastPosition;
                    decided.add(writer);
                }
            }
        }
        advance(end, 0);
    }

    public void write(long position, long writer, Change change) throws IOException {
        Change.Ended ended = change.ended();
        if (ended != null && ended.inserter() == Timeline.OWN && ended.locator() == change.created()) {
            throw new IllegalArgumentException("writer " + writer + " would end its own version at locator "
                    + ended.locator() + ", where it makes the new one: give that another locator, or end nothing");
        }
        stage(writer, new Event(position, 0, change));
    }

    public void rollBack(long position, long writer, long savepoint) throws IOException {
        requireRange("a savepoint", savepoint, 0, Math.max(0, position));
        stage(writer, new Event(position, savepoint, null));
    }

    public synchronized void prepare(long position, long id) throws IOException {
        if (admit(position)) {
            StagedWriter writer = writerAt(id, position);
            requireState(writer, writer.decidedAt == StagedWriter.NEVER, "be prepared");
            writer.preparedAt = Math.min(writer.preparedAt, position);
            writer.lastPosition = position;
        }
    }

    public void commit(long position, long writer, long timestamp) throws IOException {
        requireRange("a timestamp", timestamp, 1, Long.MAX_VALUE - 1);
        decide(position, writer, timestamp);
    }

    public void abort(long position, long writer) throws IOException {
        decide(position, writer, StagedWriter.ABORTED);
    }

    public synchronized void drop(long position, int fileId, long timestamp) throws IOException {
        requireRange("a file id", fileId, 0, Integer.MAX_VALUE);
        requireRange("a timestamp", timestamp, 1, Long.MAX_VALUE - 1);
        if (admit(position)) {
            requireAboveFloor(timestamp, "file " + fileId + " cannot be dropped");
            if (replayFrom == NOT_REPLAYING && drops.size() + dropped.size() >= MAX_DROPS) {
                throw new IllegalStateException(MAX_DROPS + " dropped files wait, which is the limit: " + drops.size()
                        + " for the floor, which is " + floor()
                        + ", or for older writers, and the rest for readers or vacuum");
            }
            drops.add(new Drop(position, fileId, timestamp));
        }
    }

    public void advance(long position, long floor) throws IOException {
        requireRange("a position", position, 0, Long.MAX_VALUE - 1);
        requireRange("a floor", floor, 0, Long.MAX_VALUE - 1);
        HeapMargin.require();
        advancing.lock();
        try {
            log.requireHealthy();
            List<StagedWriter> due;
            long target;
            synchronized (this) {
                target = Math.max(promised, position);
                promised = target;
                promisedFloor = Math.max(promisedFloor, floor);
                due = decided.stream()
                        .takeWhile(writer -> writer.decidedAt < target)
                        .toList();
            }
            // A writer that cannot be entered would hold the position for ever, so that stops the store.
            log.wholeNow(() -> {
                for (StagedWriter writer : due) {
                    entrance.enter(writer);
                }
                transactions.passTo(floor);
                return finish(due, target);
            });
        } finally {
            advancing.unlock();
        }
    }

    /** Tells whether an advance would change nothing, and not be refused. */
    public synchronized boolean hasReached(long position, long floor) {
        return position >= 0 && position <= reached && floor >= 0 && floor <= floor() && !log.hasFailed();
    }

    public long floor() {
        return transactions.now().nextId() - 1;
    }

    public long savedPosition() {
        return savedPosition;
    }

    public synchronized List<Long> prepared() {
        return byStart.stream()
                .filter(writer -> writer.preparedAt != StagedWriter.NEVER && writer.decidedAt == StagedWriter.NEVER)
                .map(writer -> writer.id)
                .sorted()
                .toList();
    }

    public void adopt(long timestamp, Change change) throws IOException {
        requireRange("a timestamp", timestamp, 1, Long.MAX_VALUE - 1);
        Change.Ended ended = change.ended();
        if (ended == null) {
            throw new IllegalArgumentException("only a change that ends a version, or is a tombstone, can be adopted");
        }
        requireRange("the inserter of a version that ended at " + timestamp, ended.inserter(), 0, timestamp);
        Entrance.enterEnded(log, new MvccOp(), change, timestamp);
    }

    /** The caller takes a checkpoint next. */
    public synchronized void endAdoption() {
        adoptionEnded = true;
    }

    public boolean hasAdopted() {
        return adopted;
    }

    public synchronized List<Holder> holders() {
        long nextId = transactions.now().nextId();
        return byStart.stream()
                .map(w -> new Holder(Holder.Kind.WRITER, "writer " + w.id + ", " + w.state(), 0, w.sinceMillis, nextId))
                .toList();
    }

    /** Returns the state at the position that has been reached. The log so far must be durable before this is. */
    public Frozen freeze() {
        advancing.lock();
        try {
            return save();
        } finally {
            advancing.unlock();
        }
    }

    /** Notes that what was frozen is durable. */
    public synchronized void saved() {
        savedPosition = frozenPosition;
        adopted = frozenAdopted;
    }

    public synchronized void dump(Consumer<String> line) {
        line.accept("timeline: position " + reached + ", floor " + floor());
        byStart.forEach(w -> line.accept("  writer " + w.id + " from position " + w.firstPosition + ", " + w.state()));
        drops.forEach(drop -> line.accept("  drop of file " + drop.fileId + " at " + drop.timestamp));
    }

    private synchronized Frozen save() {
        frozenPosition = reached;
        frozenAdopted = adoptionEnded;
        List<Drop> counted =
                drops.stream().filter(drop -> drop.position < reached).toList();
        Encoder out = new Encoder().number(reached).flag(adoptionEnded).number(counted.size());
        counted.forEach(drop -> out.number(drop.position).number(drop.fileId).number(drop.timestamp));
        for (StagedWriter writer : byStart) {
            if (writer.firstPosition < reached) {
                out.number(writer.id)
                        .number(writer.firstPosition)
                        .number(writer.sinceMillis)
                        .flag(writer.preparedAt < reached);
                staging.save(writer, out);
            }
        }
        return new Frozen(staging.file().freeze(), out.toBytes());
    }

    private synchronized boolean finish(List<StagedWriter> entered, long position) {
        boolean changed = position > reached;
        reached = position;
        for (StagedWriter writer : entered) {
            writers.remove(writer.id);
            byStart.remove(writer);
            decided.remove(writer);
            staging.discard(writer);
            changed = true;
        }
        // No record of the file can follow once the writers from before its drop are in the log.
        long clearBefore = byStart.isEmpty() ? reached : Math.min(reached, byStart.first().firstPosition);
        long floor = floor();
        for (Iterator<Drop> all = drops.iterator(); all.hasNext(); ) {
            Drop drop = all.next();
            if (drop.timestamp > floor) {
                break;
            }
            if (drop.position < clearBefore) {
                dropped.register(new DroppedFile(
                        drop.fileId, floor + 1, DroppedFile.FOR_GOOD, drop.timestamp, log.endLsa(), false));
                all.remove();
                changed = true;
            }
        }
        if (changed) {
            onChange.run();
        }
        return changed;
    }

    private synchronized void stage(long id, Event event) throws IOException {
        if (admit(event.position())) {
            StagedWriter writer = writerAt(id, event.position());
            requireState(
                    writer,
                    writer.preparedAt == StagedWriter.NEVER && writer.decidedAt == StagedWriter.NEVER,
                    "write or roll back");
            staging.add(writer, event);
            writer.lastPosition = event.position();
        }
    }

    private void decide(long position, long id, long timestamp) throws IOException {
        requireRange("a writer", id, 1, Long.MAX_VALUE - 1);
        boolean crowded;
        synchronized (this) {
            if (!admit(position) || !writers.containsKey(id)) {
                return;
            }
            StagedWriter writer = writerAt(id, position);
            if (writer.decidedAt != StagedWriter.NEVER) {
                requireState(
                        writer,
                        writer.timestamp == timestamp,
                        timestamp == StagedWriter.ABORTED ? "abort" : "commit at " + timestamp);
                return;
            }
            if (timestamp != StagedWriter.ABORTED) {
                requireAboveFloor(timestamp, "writer " + id + " cannot commit");
            }
            log.whole(() -> {
                writer.timestamp = timestamp;
                writer.decidedAt = position;
                return decided.add(writer);
            });
            crowded = replayFrom != NOT_REPLAYING && decided.size() >= REPLAY_BATCH;
        }
        if (crowded) {
            advance(position, 0);
        }
    }

    /** Returns false for an event that a replay passes over. */
    private boolean admit(long position) throws IOException {
        log.requireHealthy();
        if (position >= 0 && position < replayFrom) {
            return false;
        }
        if (position < promised || position == Long.MAX_VALUE) {
            throw new IllegalArgumentException("a position must be from " + promised
                    + ", which the timeline has advanced to, to " + (Long.MAX_VALUE - 1) + ", but is " + position);
        }
        highestTold = Math.max(highestTold, position);
        return true;
    }

    private StagedWriter writerAt(long id, long position) throws IOException {
        requireRange("a writer", id, 1, Long.MAX_VALUE - 1);
        StagedWriter known = writers.get(id);
        if (known == null) {
            if (replayFrom == NOT_REPLAYING && writers.size() >= settings.get(Setting.MAX_OPEN)) {
                throw new IllegalStateException("there are already " + writers.size()
                        + " open writers, which is the limit (max-open); the oldest is " + byStart.first().id + ", and "
                        + decided.size() + " have ended and wait for advance to go past position " + reached);
            }
            return log.whole(() -> add(new StagedWriter(id, position, scheduler.epochMillis())));
        }
        if (position < known.lastPosition) {
            throw new IllegalArgumentException("the events of writer " + id + " must come in order: position "
                    + position + " is before " + known.lastPosition);
        }
        return known;
    }

    private StagedWriter add(StagedWriter writer) {
        writers.put(writer.id, writer);
        byStart.add(writer);
        return writer;
    }

    private void requireAboveFloor(long timestamp, String refusal) {
        long floor = Math.max(promisedFloor, floor());
        if (replayFrom == NOT_REPLAYING && timestamp <= floor) {
            throw new IllegalArgumentException(
                    refusal + " at timestamp " + timestamp + ": it must be above the floor, which is " + floor);
        }
    }

    private static void requireState(StagedWriter writer, boolean allowed, String action) {
        if (!allowed) {
            throw new IllegalStateException("writer " + writer.id + " cannot " + action + ": it is " + writer.state());
        }
    }

    private static void requireRange(String what, long value, long least, long most) {
        if (value < least || value > most) {
            throw new IllegalArgumentException(what + " must be from " + least + " to " + most + ", but is " + value);
        }
    }
}
