package io.logvac.it.clock;

import io.logvac.Garbage;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.io.Scheduler;
import io.logvac.it.clock.History.Target;
import io.logvac.it.clock.Logged.Kind;
import io.logvac.it.clock.Logged.Row;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** A host that stores only its log and what vacuum has done, and judges each thing that it is told to do. */
final class ModelHost implements TimelineHost {
    final List<Logged> log = new ArrayList<>();
    /** The garbage from before logvac. */
    final Set<Target> legacy = new LinkedHashSet<>();
    /** The timestamps of the open readers. */
    final List<Long> readers = new ArrayList<>();
    /** Kept here, since logvac would take an exception for a job that failed. */
    final List<String> faults = new ArrayList<>();

    /** The history of the durable part of the log. */
    History durable = new History(List.of());

    int durableEvents;
    long nextPosition;
    long savedPosition;
    long holdAt = Long.MAX_VALUE;
    long windowMillis;
    Scheduler clock;

    /** When each floor was first promised. */
    private final NavigableMap<Long, Long> floors = new TreeMap<>(Map.of(0L, 0L));

    private final Set<Target> everDone = new HashSet<>();
    private final Set<Integer> everDestroyed = new HashSet<>();
    /** Targets and files, as a crash would leave them and as they are since. */
    private final Set<Object> saved = new HashSet<>();

    private final Set<Object> unsaved = new HashSet<>();

    /** Makes the log's first events durable. */
    void syncTo(int events) {
        for (; durableEvents < events; durableEvents++) {
            durable.apply(log.get(durableEvents));
        }
    }

    /** Keeps some first part of what was not durable, and loses vacuum's work since the last checkpoint. */
    void crash(SplittableRandom random) {
        syncTo(durableEvents + random.nextInt(log.size() - durableEvents + 1));
        log.subList(durableEvents, log.size()).clear();
        log.add(new Logged(nextPosition, Kind.RESTART, 0, 0, null));
        syncTo(log.size());
        unsaved.clear();
        readers.clear();
        holdAt = Long.MAX_VALUE;
    }

    void promiseFloor(long floor) {
        if (floor > floor()) {
            floors.put(floor, clock.epochMillis());
        }
    }

    long floor() {
        return floors.lastKey();
    }

    /** Returns the oldest timestamp that the floor, the hold or the window keeps. */
    long oldestKept() {
        long oldest = floor();
        if (windowMillis > 0) {
            long leftBy = clock.epochMillis() - windowMillis;
            oldest = floors.descendingMap().entrySet().stream()
                    .filter(floor -> floor.getValue() <= leftBy)
                    .mapToLong(Map.Entry::getKey)
                    .findFirst()
                    .orElse(0);
        }
        return Math.min(oldest, holdAt);
    }

    /** Notes a reader that logvac has let in, for which nothing may be gone. */
    void admitReader(long timestamp) {
        readers.add(timestamp);
        everDone.stream()
                .filter(target -> target.isSeenAt(timestamp) && !isDroppedAt(target, timestamp))
                .forEach(target -> faults.add("a reader was let in at " + timestamp + " after " + target));
        everDestroyed.stream()
                .filter(file -> timestamp < durable.dropped.get(file))
                .forEach(file -> faults.add("a reader was let in at " + timestamp + " after file " + file + " went"));
    }

    /** Returns the garbage that is left, or that a crash would bring back. */
    List<Object> left() {
        return Stream.<Object>concat(
                        Stream.concat(legacy.stream(), durable.due.stream())
                                .filter(target -> !durable.dropped.containsKey(
                                        target.row().file())),
                        durable.dropped.keySet().stream())
                .filter(garbage -> !saved.contains(garbage))
                .toList();
    }

    Set<Target> done() {
        return everDone;
    }

    @Override
    public long replay(Timeline timeline, long position) throws IOException {
        check(
                position >= savedPosition,
                () -> "a replay from " + position + " needs the log that has gone before " + savedPosition);
        for (Logged event : log) {
            if (event.position() >= position) {
                event.tell(timeline);
            }
        }
        return ++nextPosition;
    }

    @Override
    public void vacuum(Garbage garbage) {
        long oldestKept = oldestKept();
        for (int i = 0; i < garbage.size(); i++) {
            Row row = new Row(garbage.fileId(), ByteBuffer.wrap(garbage.key(i)).getInt());
            Target target =
                    new Target(garbage.action(i), row, garbage.locator(i), garbage.inserter(i), garbage.deleter(i));
            check(Arrays.equals(row.bytes(), garbage.key(i)), () -> target + " has a wrong key");
            check(!saved.contains(row.file()), () -> target + " is in a destroyed file");
            check(
                    durable.due.contains(target) || durable.harmless.contains(target) || legacy.contains(target),
                    () -> target + " is no garbage by the durable log");
            if (target.action() == Garbage.Action.REMOVE_DEAD) {
                check(
                        target.deleter() <= oldestKept,
                        () -> target + " went, though all from " + oldestKept + " on is kept");
                check(
                        readers.stream().noneMatch(target::isSeenAt),
                        () -> target + " went under one of the readers " + readers);
            }
            everDone.add(target);
            unsaved.add(target);
        }
    }

    @Override
    public void destroy(int fileId) {
        long dropped = durable.dropped.getOrDefault(fileId, Long.MAX_VALUE);
        check(
                dropped <= oldestKept() && readers.stream().allMatch(reader -> reader >= dropped),
                () -> "file " + fileId + ", dropped at " + dropped + ", went too soon");
        everDestroyed.add(fileId);
        unsaved.add(fileId);
    }

    @Override
    public byte[] checkpoint(Cut cut) {
        saved.addAll(unsaved);
        unsaved.clear();
        return new byte[0];
    }

    private boolean isDroppedAt(Target target, long timestamp) {
        return durable.dropped.getOrDefault(target.row().file(), Long.MAX_VALUE) <= timestamp;
    }

    private void check(boolean holds, Supplier<String> fault) {
        if (!holds) {
            faults.add(fault.get());
        }
    }
}
