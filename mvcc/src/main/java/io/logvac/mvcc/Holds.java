package io.logvac.mvcc;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.Scheduler;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.Log;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The named holds. Thread-safe, under the lock of {@link Readers}.
 *
 * <p>Vacuum respects a durable hold where the last checkpoint has it, since that is where a crash would leave it. So
 * moving or releasing one brings on a checkpoint, and takes effect with that.
 *
 * <p>Saved as the floor, and for each durable hold its name, time to live, time of taking, next id and open ids. The
 * windows are saved apart, each as its name and its {@link Window}.
 */
public final class Holds {
    private static final int MAX_NAME_CHARS = 1024;
    private static final long MAX_WINDOW_DAYS = 36_525;

    /**
     * How long a hold lasts.
     *
     * @param durable whether it outlasts a restart
     * @param timeToLive how long after it was last moved it expires; zero for never
     */
    public record Term(boolean durable, Duration timeToLive) {}

    /** What a checkpoint keeps. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    public record Frozen(byte[] holds, byte[] windows) {}

    /** Takes a checkpoint. */
    @FunctionalInterface
    public interface Saver {
        void checkpoint() throws IOException;
    }

    private final Log log;
    private final Scheduler scheduler;
    private final Refusals refusals;
    private final TransactionTable transactions;
    private final Readers readers;
    private final Saver saver;
    private final TreeMap<String, Entry> byName = new TreeMap<>();
    /** Every hold that vacuum respects, which includes durable ones that have ended since the last checkpoint. */
    private final Set<Entry> respected = new LinkedHashSet<>();

    // The holds whose owners have them elsewhere than vacuum does.
    private final Set<Entry> movedVolatile = new LinkedHashSet<>();
    private final Set<Entry> movedDurable = new LinkedHashSet<>();

    private final Map<Entry, Window> windows = new LinkedHashMap<>();

    /** Whether a window has a note or a length that no checkpoint has. */
    private boolean windowsChanged;

    /** No hold expires before this time of day. */
    private long nextExpiryMillis = Long.MAX_VALUE;

    public Holds(
            Log log,
            Scheduler scheduler,
            Refusals refusals,
            TransactionTable transactions,
            Readers readers,
            Saver saver) {
        this.log = log;
        this.scheduler = scheduler;
        this.refusals = refusals;
        this.transactions = transactions;
        this.readers = readers;
        this.saver = saver;
    }

    public void restore(Decoder in, boolean clean) throws IOException {
        long floor = in.hasMore() ? in.number() : 0;
        while (in.hasMore()) {
            String name = in.text();
            Term term = new Term(true, Duration.ofMillis(Math.max(0, Math.min(Long.MAX_VALUE / 2, in.number()))));
            long sinceMillis = in.number();
            long nextId = in.number();
            long[] open = new long[in.count()];
            for (int i = 0; i < open.length; i++) {
                open[i] = in.number();
            }
            add(name, term, Point.of(nextId, open, transactions.now().aborted()))
                    .startAt(sinceMillis);
        }
        // Jobs may have run after the checkpoint, as far as the durable holds let them.
        readers.raiseFloor(clean ? floor : Long.MAX_VALUE);
    }

    public void restoreWindows(Decoder in) throws IOException {
        while (in.hasMore()) {
            Entry hold = byName.get(in.text());
            if (hold == null) {
                throw in.damaged("it has a window without its hold");
            }
            windows.put(hold, Window.read(in));
        }
    }

    /** Takes or finds a durable hold that follows the present at a distance. */
    public Entry retain(String name, Duration length) throws IOException {
        if (length.compareTo(Duration.ofMillis(1)) < 0 || length.toDays() > MAX_WINDOW_DAYS) {
            throw new IllegalArgumentException("a window must be from 1 ms to 100 years, but is " + length);
        }
        HeapMargin.require();
        Entry hold;
        synchronized (readers) {
            hold = byName.get(name);
            Window known = hold == null ? null : windows.get(hold);
            if (hold != null && known != null) {
                known.setLength(length);
            } else {
                hold = register(name, OptionalLong.of(Math.max(0, readers.floor() - 1)), new Term(true, Duration.ZERO));
                windows.put(hold, new Window(length));
            }
        }
        saver.checkpoint();
        return hold;
    }

    public Entry take(String name, OptionalLong id, Term term) throws IOException {
        HeapMargin.require();
        Entry hold;
        synchronized (readers) {
            hold = register(name, id, term);
        }
        if (term.durable()) {
            saver.checkpoint();
        }
        return hold;
    }

    public Optional<Entry> find(String name) {
        synchronized (readers) {
            return Optional.ofNullable(byName.get(name));
        }
    }

    /** Ends the holds whose time is up, and lets vacuum know of those that have moved. Returns true if any had. */
    public boolean update() throws IOException {
        synchronized (readers) {
            long nowMillis = scheduler.epochMillis();
            if (movedVolatile.isEmpty() && nowMillis < dueMillis()) {
                return false;
            }
            return log.whole(() -> {
                moveWindows(nowMillis);
                if (nowMillis >= nextExpiryMillis) {
                    nextExpiryMillis = Long.MAX_VALUE;
                    respected.forEach(hold -> hold.expireIfDue(nowMillis));
                }
                List<Entry> moved = List.copyOf(movedVolatile);
                moved.forEach(hold -> hold.respect(hold.point));
                return !moved.isEmpty();
            });
        }
    }

    /** Returns the time of day at which a hold may next expire or a window move, if no more ids end. */
    public long dueMillis() {
        synchronized (readers) {
            long due = nextExpiryMillis;
            if (!windows.isEmpty()) {
                for (Window window : windows.values()) {
                    due = Math.min(due, window.dueMillis(transactions.now().oldestId() - 1));
                }
            }
            return due;
        }
    }

    /** Tells whether a crash would make a window keep more. That is no reason to hurry a checkpoint. */
    public boolean hasUnsavedWindows() {
        synchronized (readers) {
            return windowsChanged;
        }
    }

    public boolean needsCheckpoint() {
        synchronized (readers) {
            return !movedDurable.isEmpty();
        }
    }

    public Frozen freeze() {
        synchronized (readers) {
            Encoder out = new Encoder().number(readers.floor());
            for (Entry hold : respected) {
                Point point = hold.point;
                hold.frozen = point;
                if (hold.term.durable() && point != null) {
                    out.text(hold.name)
                            .number(hold.term.timeToLive().toMillis())
                            .number(hold.sinceMillis);
                    out.number(point.nextId()).number(point.openIds().length);
                    Arrays.stream(point.openIds()).forEach(out::number);
                }
            }
            Encoder notes = new Encoder();
            windows.forEach((hold, window) -> window.write(notes.text(hold.name)));
            windowsChanged = false;
            return new Frozen(out.toBytes(), notes.toBytes());
        }
    }

    /** Notes that what was frozen is durable. */
    public void commit() {
        synchronized (readers) {
            List.copyOf(movedDurable).forEach(hold -> hold.respect(hold.frozen));
        }
    }

    public List<Holder> holders() {
        synchronized (readers) {
            return respected.stream()
                    .map(h -> new Holder(
                            Holder.Kind.HOLD,
                            h.name,
                            h.kept.key(),
                            h.sinceMillis,
                            h.kept.point().oldestId()))
                    .toList();
        }
    }

    private Entry register(String name, OptionalLong id, Term term) {
        if (name.length() > MAX_NAME_CHARS) {
            throw new IllegalArgumentException(
                    "a hold's name has at most " + MAX_NAME_CHARS + " characters, but this has " + name.length());
        }
        if (byName.containsKey(name)) {
            throw new IllegalStateException("there is already a hold named " + name + "; findHold returns it");
        }
        refusals.requireRoom(byName.size(), "holds", this::holders);
        id.ifPresent(readers::requireAboveFloor);
        return add(name, term, id.isPresent() ? transactions.now().upTo(id.getAsLong()) : transactions.now());
    }

    private void moveWindows(long nowMillis) {
        Point now = transactions.now();
        windows.forEach((hold, window) -> {
            windowsChanged |= window.note(nowMillis, now.oldestId() - 1);
            long passed = window.takePassed(nowMillis);
            if (passed >= 0) {
                hold.moveTo(now.upTo(passed));
            }
        });
    }

    private Entry add(String name, Term term, Point point) {
        Entry hold = new Entry(name, term, point);
        byName.put(name, hold);
        respected.add(hold);
        return hold;
    }

    /** A hold. */
    public final class Entry {
        private final String name;
        private final Term term;
        /** Where its owner has put it; null once it has ended. */
        private @Nullable Point point;
        /** Where the checkpoint that is being taken has it. */
        private @Nullable Point frozen;
        /** Where vacuum respects it. */
        private Keeper kept;

        private long sinceMillis;
        private volatile boolean expired;

        private Entry(String name, Term term, Point point) {
            this.name = name;
            this.term = term;
            this.point = point;
            this.frozen = point;
            startAt(scheduler.epochMillis());
            this.kept = readers.addHold(point);
        }

        public String name() {
            return name;
        }

        public void advance() {
            synchronized (readers) {
                moveTo(transactions.now());
            }
        }

        public void advanceTo(long id) {
            synchronized (readers) {
                moveTo(transactions.now().upTo(id));
            }
        }

        public Readers.Reader snapshot(String snapshotName) {
            synchronized (readers) {
                return readers.snapshot(snapshotName, current());
            }
        }

        /** Tells whether its time is up. Releasing it then does nothing. */
        public boolean hasExpired() {
            return expired;
        }

        public void release() throws IOException {
            synchronized (readers) {
                if (expired) {
                    return;
                }
                current();
                end();
                if (!term.durable()) {
                    respect(null);
                }
            }
            if (term.durable()) {
                saver.checkpoint();
            }
        }

        private void moveTo(Point later) {
            if (later.nextId() >= current().nextId() && !later.equals(point)) {
                moved().add(this);
                point = later;
            }
            startAt(scheduler.epochMillis());
        }

        private void startAt(long millis) {
            sinceMillis = millis;
            nextExpiryMillis = Math.min(nextExpiryMillis, expiryMillis());
        }

        private long expiryMillis() {
            return point == null || term.timeToLive().isZero()
                    ? Long.MAX_VALUE
                    : sinceMillis + term.timeToLive().toMillis();
        }

        private void expireIfDue(long nowMillis) {
            if (nowMillis >= expiryMillis()) {
                expired = true;
                end();
            }
            nextExpiryMillis = Math.min(nextExpiryMillis, expiryMillis());
        }

        private Set<Entry> moved() {
            return term.durable() ? movedDurable : movedVolatile;
        }

        private void end() {
            moved().add(this);
            point = null;
            byName.remove(name);
            windows.remove(this);
        }

        private Point current() {
            if (expired) {
                throw refusals.tooOld()
                        .apply("hold " + name + " expired after " + term.timeToLive() + " without an advance");
            }
            if (point == null) {
                throw new IllegalStateException("hold " + name + " has already been released");
            }
            return point;
        }

        /** Moves the point that vacuum respects, or removes it. */
        private void respect(@Nullable Point target) {
            Keeper old = kept;
            if (target == null) {
                readers.removeHold(old);
                respected.remove(this);
            } else if (!old.point().equals(target)) {
                kept = readers.addHold(target);
                readers.removeHold(old);
            }
            if (Objects.equals(target, point)) {
                moved().remove(this);
            }
        }
    }
}
