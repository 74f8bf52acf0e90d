package io.logvac.it.clock;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Timeline;
import io.logvac.it.clock.Logged.Edit;
import io.logvac.it.clock.Logged.Kind;
import io.logvac.it.clock.Logged.Row;
import io.logvac.it.clock.Logged.Version;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/** The model host's writers, its oracle and its syncs. Events reach logvac late, and those of different writers in any order. */
final class Clients {
    private static final int MAX_WRITERS = 5;
    private static final int KEYS = 8;

    private final ModelHost host;
    private final SplittableRandom random;
    private final Map<String, Long> tally;
    private final List<Logged> untold = new ArrayList<>();
    /** The commit timestamps that open writers have taken. */
    private final Map<Long, Long> stamps = new HashMap<>();

    private final int[] files = {1, 2};
    private final long stride;
    private History now = new History(List.of());
    private Timeline timeline;
    private int nextFile = 3;
    private long clock;
    private long highestCommit;

    Clients(ModelHost host, SplittableRandom random, Map<String, Long> tally) {
        this.host = host;
        this.random = random;
        this.tally = tally;
        this.stride = random.nextBoolean() ? 1 : 1L << random.nextInt(46);
        this.clock = random.nextBoolean() ? 0 : Long.MAX_VALUE - (1L << 61);
    }

    long tick() {
        clock += 1 + random.nextLong(stride);
        return clock;
    }

    long clock() {
        return clock;
    }

    /** Goes on after an opening. */
    void resume(Timeline opened) {
        timeline = opened;
        now = new History(host.log);
        untold.clear();
        stamps.clear();
        assertThat(timeline.prepared()).as("the prepared writers").containsExactlyElementsOf(now.open.keySet());
        tally.merge("prepared writers taken up", (long) now.open.size(), Long::sum);
    }

    void step() throws IOException {
        List<History.Writer> open = List.copyOf(now.open.values());
        int pick = random.nextInt(MAX_WRITERS);
        if (pick >= open.size()) {
            write(tick());
        } else {
            History.Writer writer = open.get(pick);
            boolean mayWrite = !writer.prepared && !stamps.containsKey(writer.id);
            int dice = random.nextInt(20);
            if (mayWrite && dice < 11) {
                write(writer.id);
            } else if (mayWrite && dice < 13) {
                rollBack(writer);
            } else if (mayWrite && dice < 15) {
                append(Kind.PREPARE, writer.id, 0, null);
            } else if (dice == 19) {
                append(Kind.ABORT, writer.id, 0, null);
                stamps.remove(writer.id);
            } else if (dice >= 12) {
                stampOrCommit(writer.id);
            }
        }
        if (random.nextInt(400) == 0) {
            int slot = random.nextInt(files.length);
            append(Kind.DROP, 0, tick(), new Edit(new Row(files[slot], 0), 0, null));
            files[slot] = nextFile++;
        }
        while (!untold.isEmpty() && random.nextInt(3) > 0) {
            long writer = untold.get(random.nextInt(untold.size())).writer();
            Logged first = untold.stream()
                    .filter(event -> event.writer() == writer)
                    .findFirst()
                    .orElseThrow();
            untold.remove(first);
            first.tell(timeline);
        }
    }

    /** Makes some or all of the log durable, and tells logvac how far that and the floor have come. */
    void sync(boolean all) throws IOException {
        int events =
                all ? host.log.size() : host.durableEvents + random.nextInt(host.log.size() - host.durableEvents + 1);
        host.syncTo(events);
        long position = events == host.log.size()
                ? ++host.nextPosition
                : host.log.get(events).position();
        List<Logged> volatileEvents = host.log.subList(events, host.log.size());
        for (int durable = untold.size()
                        - (int) untold.stream().filter(volatileEvents::contains).count();
                durable > 0;
                durable--) {
            untold.remove(0).tell(timeline);
        }
        long floor = Stream.concat(
                        stamps.values().stream(),
                        volatileEvents.stream()
                                .filter(event -> event.kind() == Kind.COMMIT || event.kind() == Kind.DROP)
                                .map(Logged::number))
                .mapToLong(timestamp -> timestamp - 1)
                .min()
                .orElse(clock);
        host.promiseFloor(floor);
        timeline.advance(position, floor);
    }

    void endAll() throws IOException {
        while (!now.open.isEmpty()) {
            stampOrCommit(now.open.firstKey());
        }
        sync(true);
    }

    /** A write after a rollback gets the locator of the one that was taken back. Half of the deletes leave a tombstone. */
    private void write(long writer) {
        Row row = new Row(files[random.nextInt(files.length)], random.nextInt(KEYS));
        if (!now.mayWrite(writer, row)) {
            return;
        }
        Version ended = now.toEnd(writer, row);
        long locator = now.editsOf(writer, row).size();
        boolean deletes = ended != null && random.nextInt(4) == 0;
        append(Kind.WRITE, writer, 0, new Edit(row, deletes ? Change.NOWHERE : locator, ended));
        if (deletes && random.nextBoolean()) {
            append(Kind.WRITE, writer, 0, new Edit(row, Change.NOWHERE, new Version(locator, Change.BEFORE_ALL)));
        }
    }

    private void rollBack(History.Writer writer) {
        if (!writer.standing.isEmpty()) {
            append(
                    Kind.ROLL_BACK,
                    writer.id,
                    writer.standing.get(random.nextInt(writer.standing.size())).position(),
                    null);
            host.nextPosition++;
            tally.merge("rollbacks to a savepoint", 1L, Long::sum);
        }
    }

    private void stampOrCommit(long writer) {
        Long timestamp = stamps.remove(writer);
        if (timestamp == null) {
            stamps.put(writer, tick());
            return;
        }
        tally.merge("commits out of order", timestamp < highestCommit ? 1L : 0L, Long::sum);
        highestCommit = Math.max(highestCommit, timestamp);
        append(Kind.COMMIT, writer, timestamp, null);
    }

    private void append(Kind kind, long writer, long number, Edit edit) {
        host.nextPosition += random.nextInt(4) == 0 ? 0 : 1 + random.nextLong(stride);
        Logged event = new Logged(host.nextPosition, kind, writer, number, edit);
        host.log.add(event);
        now.apply(event);
        untold.add(event);
    }
}
