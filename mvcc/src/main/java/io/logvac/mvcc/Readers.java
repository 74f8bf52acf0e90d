package io.logvac.mvcc;

import io.logvac.io.Scheduler;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.LongPredicate;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The live snapshots and holds. Thread-safe.
 *
 * <p>A snapshot reads the transaction table and is registered under this object's lock, and the watermark and pictures
 * are taken under it too. So no snapshot is ever half taken: a picture has it, or is older than it.
 */
public final class Readers {
    private final Scheduler scheduler;
    private final Refusals refusals;
    private final TransactionTable transactions;
    private final Runnable onRelease;
    private final Supplier<List<Holder>> allHolders = this::holders;

    // The snapshots, oldest first, in a list of their own links: ending one must work with no memory left.
    private @Nullable Reader first;
    private @Nullable Reader last;
    private int count;

    /** The first snapshot that no picture has had. Most end before one is taken, and never enter {@link #pictured}. */
    private @Nullable Reader firstUnnoticed;

    /** The snapshots that have ended and are still in {@link #pictured}, linked by {@link Reader#next}. */
    private @Nullable Reader ended;

    private Keepers pictured = Keepers.NONE;

    /** The holds, as vacuum must respect them. */
    private Keepers holds = Keepers.NONE;

    private int placedCount;
    private long lastKey;

    private long lastPicturedKey;

    /**
     * The last key that two pictures have had. A later snapshot is too short to wake the master for: each step would
     * find the next one open, whose end would bring on another.
     */
    private long lastAwaitedKey;

    private long endedPlaced;
    /** No new snapshot or hold may have a lower next id: what those ids deleted may be gone. */
    private long floor;

    public Readers(Scheduler scheduler, Refusals refusals, TransactionTable transactions, Runnable onRelease) {
        this.scheduler = scheduler;
        this.refusals = refusals;
        this.transactions = transactions;
        this.onRelease = onRelease;
    }

    public synchronized Reader snapshot(String name) {
        return register(name, transactions.now(), false);
    }

    public synchronized Reader snapshotAt(String name, long id) {
        // What an open snapshot sees has been in every picture that could have removed it.
        if (id < 0 || id >= floor - 1 || !isOpenAt(id)) {
            requireAboveFloor(id);
        }
        return snapshot(name, Point.of(id + 1, new long[0], transactions.now().aborted()));
    }

    /** Registers a snapshot of a point that a hold keeps, or that has been read under this lock. */
    synchronized Reader snapshot(String name, Point point) {
        return register(name, point, true);
    }

    /** Returns the test of whether a snapshot would take an aborted id for committed, were it forgotten. */
    public synchronized LongPredicate abortsStillAsked() {
        if (placedCount == 0) {
            return id -> false;
        }
        List<Point> newestFirst = snapshots()
                .filter(reader -> reader.placed)
                .map(reader -> reader.point)
                .distinct()
                .sorted(Comparator.comparingLong(Point::nextId).reversed())
                .toList();
        return id ->
                newestFirst.stream().takeWhile(point -> id < point.nextId()).anyMatch(point -> point.hasCommitted(id));
    }

    /** Returns a number that grows whenever {@link #abortsStillAsked} may have let go of an id. */
    public synchronized long endedPlacedSnapshots() {
        return endedPlaced;
    }

    private boolean isOpenAt(long id) {
        draw();
        return pictured.hasPrefix(id + 1);
    }

    private void remove(Reader reader) {
        Reader before = reader.previous;
        Reader after = reader.next;
        if (before == null) {
            first = after;
        } else {
            before.next = after;
        }
        if (after == null) {
            last = before;
        } else {
            after.previous = before;
        }
        firstUnnoticed = reader.equals(firstUnnoticed) ? after : firstUnnoticed;
        count--;
        placedCount -= reader.placed ? 1 : 0;
        endedPlaced += reader.placed ? 1 : 0;
        reader.previous = null;
        reader.next = reader.keeper == null ? null : ended;
        ended = reader.keeper == null ? ended : reader;
    }

    private Stream<Reader> snapshots() {
        return Stream.iterate(first, Objects::nonNull, reader -> reader.next);
    }

    private Reader register(String name, Point point, boolean placed) {
        Objects.requireNonNull(name, "a snapshot needs a name");
        refusals.requireRoom(count, "snapshots", allHolders);
        Reader reader = new Reader(name, ++lastKey, point, placed);
        reader.previous = last;
        if (last == null) {
            first = reader;
        } else {
            last.next = reader;
        }
        last = reader;
        firstUnnoticed = firstUnnoticed == null ? reader : firstUnnoticed;
        count++;
        placedCount += placed ? 1 : 0;
        return reader;
    }

    synchronized void requireAboveFloor(long id) {
        if (id < 0 || id == Long.MAX_VALUE) {
            throw new IllegalArgumentException(id + " is no MVCC id: it must be from 0 to " + (Long.MAX_VALUE - 1));
        }
        if (id + 1 < floor) {
            throw refusals.tooOld()
                    .apply("id " + id + " was asked for, but vacuum has already collected up to id " + (floor - 1)
                            + "; ask for that or a later one, or keep earlier ones with a hold or a window");
        }
    }

    /** Makes vacuum respect a point. */
    synchronized Keeper addHold(Point point) {
        Keeper hold = new Keeper(++lastKey, point, true);
        holds = holds.with(hold);
        return hold;
    }

    synchronized void removeHold(Keeper hold) {
        holds = holds.without(hold);
        onRelease.run();
    }

    synchronized long floor() {
        return floor;
    }

    /** Notes that what the ids below {@code nextId} deleted may go, as far as no hold keeps it. */
    synchronized void raiseFloor(long nextId) {
        long limit = Math.min(nextId, transactions.now().nextId());
        Keeper hold = holds.first();
        floor = Math.max(
                floor, hold == null ? limit : Math.min(limit, hold.point().nextId()));
    }

    /** Returns a picture that is to be applied to the records of ids below {@code nextId}. */
    public synchronized Picture pictureFor(long nextId) {
        raiseFloor(nextId);
        return picture();
    }

    /** Returns a picture to look at. Nothing may be removed by it. Its cost follows what has changed since the last. */
    public synchronized Picture picture() {
        lastAwaitedKey = lastPicturedKey;
        lastPicturedKey = lastKey;
        return draw();
    }

    /** Returns a picture that a host applies to the versions which the ids below its {@code limit} have ended. */
    public synchronized Picture pictureForHost(ToLongFunction<Picture> limit) {
        Picture picture = draw();
        raiseFloor(limit.applyAsLong(picture));
        return picture;
    }

    private Picture draw() {
        for (Reader reader = ended; reader != null; reader = ended) {
            pictured = pictured.without(Objects.requireNonNull(reader.keeper));
            ended = reader.next;
            reader.next = null;
        }
        for (Reader reader = firstUnnoticed; reader != null; reader = firstUnnoticed) {
            Keeper keeper = new Keeper(reader.key, reader.point, false);
            pictured = pictured.with(keeper);
            reader.keeper = keeper;
            firstUnnoticed = reader.next;
        }
        return new Picture(transactions.now(), pictured, holds);
    }

    public synchronized boolean hasSnapshots() {
        return count > 0;
    }

    public synchronized List<Holder> holders() {
        return snapshots().map(Reader::holder).toList();
    }

    /** Says why a snapshot is past a limit, or returns null. */
    @FunctionalInterface
    public interface Limit {
        @Nullable
        String passedBy(Holder snapshot);
    }

    /**
     * Stops respecting the snapshots that are past a limit, and returns their number. Each fails from before the first
     * picture that lacks it. Unless {@code all} are to be asked, it stops at the oldest that passes.
     */
    public synchronized int expire(Limit limit, boolean all) {
        int failed = 0;
        for (Reader reader = first; reader != null; ) {
            Reader next = reader.next;
            String reason = limit.passedBy(reader.holder());
            if (reason != null) {
                reader.expired = "snapshot " + reader.name + " " + reason;
                remove(reader);
                failed++;
            }
            reader = reason != null || all ? next : null;
        }
        return failed;
    }

    /** A snapshot. */
    public final class Reader {
        private final Point point;
        private final String name;
        private final long key;
        private final long sinceMillis = scheduler.epochMillis();
        private volatile @Nullable String expired;
        private volatile boolean closed;
        private @Nullable Reader previous;
        private @Nullable Reader next;

        /** How pictures have it, once one does. */
        private @Nullable Keeper keeper;

        /** Whether its point is not simply a present. It may then count ids as ended that have yet to abort. */
        private final boolean placed;

        private Reader(String name, long key, Point point, boolean placed) {
            this.point = point;
            this.placed = placed;
            this.name = name;
            this.key = key;
        }

        public Point point() {
            return point;
        }

        /** Returns its place in commit order, or 0 if it is not simply a present. */
        public long order() {
            return placed ? 0 : point.order();
        }

        public boolean hasAborted(long id) {
            return point.aborted().contains(id)
                    || (placed
                            && point.hasEnded(id)
                            && transactions.now().aborted().contains(id));
        }

        public void requireValid() {
            String reason = expired;
            if (reason != null) {
                throw refusals.tooOld().apply(reason);
            }
            requireOpen();
        }

        public void close() {
            synchronized (Readers.this) {
                if (!closed && expired == null) {
                    remove(this);
                    if (key <= lastAwaitedKey) {
                        onRelease.run();
                    }
                }
                closed = true;
            }
        }

        private Holder holder() {
            return new Holder(Holder.Kind.SNAPSHOT, name, key, sinceMillis, point.oldestId());
        }

        private void requireOpen() {
            if (closed) {
                throw new IllegalStateException("snapshot " + name + " has already been released");
            }
        }
    }
}
