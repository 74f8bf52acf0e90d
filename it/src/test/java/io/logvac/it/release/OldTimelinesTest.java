package io.logvac.it.release;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Setting;
import io.logvac.Survey;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.ManualScheduler;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A store with a timeline opens in each format version, whole.
 *
 * <p>It is as a kill left it. It has a window that keeps a version, a commit above the floor, a drop that waits, a prepared
 * writer with staged pages and a rollback, an open writer, and an abort that only the log has.
 */
class OldTimelinesTest {
    private static final long BASE = 1L << 62;
    private static final long PREPARED = BASE + 1;
    private static final long ORPHAN = BASE + 2;
    private static final long ABORTED = BASE + 3;
    private static final int STAGED_ROWS = 5000;
    private static final int DROPPED_FILE = 9;
    private static final long SAVED_POSITION = 100;
    private static final long END = 200;

    @ParameterizedTest
    @ValueSource(strings = {"timeline-3.zip"})
    void anOldStoreKeepsItsWritersItsWindowAndItsDrop(String fixture, @TempDir Path store) throws IOException {
        Fixtures.unpack(fixture, store);
        assertSound(store);
        Recorder host = new Recorder(END);
        ManualScheduler scheduler = new ManualScheduler(1, 1);
        try (Vacuum vacuum = open(store, scheduler, host)) {
            Timeline timeline = vacuum.timeline();
            assertThat(host.replayedFrom).isEqualTo(SAVED_POSITION);
            assertThat(timeline.floor()).isEqualTo(BASE + 20);
            assertThat(timeline.prepared()).containsExactly(PREPARED);
            assertThat(timeline.hasAdopted()).isTrue();
            assertThat(host.drain(vacuum)).containsExactly("REMOVE_ABORTED aborted 3", "REMOVE_ABORTED orphan 2");
            timeline.snapshotAt("in the window", BASE + 10).close();

            pass(scheduler, Duration.ofMinutes(59));
            assertThat(host.drain(vacuum)).isEmpty();
            pass(scheduler, Duration.ofMinutes(2));
            assertThat(host.drain(vacuum)).containsExactly("REMOVE_DEAD kept 10");

            timeline.commit(END, PREPARED, BASE + 50);
            timeline.advance(END + 1, BASE + 50);
            assertThat(host.drain(vacuum)).containsExactly("REMOVE_ABORTED taken back 1");
            vacuum.findHold("hour").orElseThrow().release();
            Set<String> rest = new TreeSet<>(Set.of("REMOVE_DEAD kept 20", "destroy " + DROPPED_FILE));
            IntStream.range(0, STAGED_ROWS).forEach(row -> rest.add("REMOVE_DEAD staged " + row + " 10"));
            assertThat(host.drain(vacuum)).isEqualTo(rest);
        }
        assertSound(store);
    }

    /** Writes the fixture in today's format, to the zip file that is its argument. */
    public static void main(String[] args) throws IOException {
        Path folder = Files.createTempDirectory("fixture");
        ManualScheduler scheduler = new ManualScheduler(1, 1);
        try (Vacuum vacuum = open(folder, scheduler, new Recorder(0))) {
            Timeline timeline = vacuum.timeline();
            timeline.endAdoption();
            timeline.write(1, 7, update("kept", BASE + 10));
            timeline.commit(2, 7, BASE + 20);
            timeline.write(3, 8, update("kept", BASE + 20));
            timeline.commit(4, 8, BASE + 30);
            for (int row = 0; row < STAGED_ROWS; row++) {
                timeline.write(5, PREPARED, update("staged " + row, BASE + 10));
            }
            timeline.write(6, PREPARED, insert("taken back"));
            timeline.rollBack(7, PREPARED, 6);
            timeline.prepare(8, PREPARED);
            timeline.write(9, ORPHAN, insert("orphan"));
            timeline.drop(10, DROPPED_FILE, BASE + 40);
            timeline.advance(SAVED_POSITION, BASE + 20);
            vacuum.retain("hour", Duration.ofHours(1));
            vacuum.drain();
            timeline.write(SAVED_POSITION, ABORTED, insert("aborted"));
            timeline.abort(SAVED_POSITION + 1, ABORTED);
            timeline.advance(END, BASE + 20);
            vacuum.sync();
            Fixtures.pack(folder, args[0]);
        }
    }

    private static void assertSound(Path store) throws IOException {
        List<String> problems = new ArrayList<>();
        Survey.of(new LocalFileSystem(), store, problems::add);
        assertThat(problems).isEmpty();
    }

    private static Vacuum open(Path store, ManualScheduler scheduler, Recorder host) throws IOException {
        return Vacuum.builder(store)
                .config(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L))
                .scheduler(scheduler)
                .open(host);
    }

    private static void pass(ManualScheduler scheduler, Duration time) {
        scheduler.advance(time);
        scheduler.runUntilIdle();
    }

    private static Change insert(String key) {
        return Change.insert(0, key.getBytes(UTF_8), 1);
    }

    private static Change update(String key, long oldTimestamp) {
        return Change.update(0, key.getBytes(UTF_8), 1, 0, oldTimestamp, 100);
    }

    /** Notes what it is told to remove. It replays nothing, so all that comes is from logvac's files. */
    private static final class Recorder implements TimelineHost {
        private final long end;
        private final Set<String> told = new TreeSet<>();
        private long replayedFrom;

        Recorder(long end) {
            this.end = end;
        }

        /** Returns what has come since the last call. */
        Set<String> drain(Vacuum vacuum) throws IOException {
            vacuum.drain();
            Set<String> news = new TreeSet<>(told);
            told.clear();
            return news;
        }

        @Override
        public long replay(Timeline timeline, long position) {
            replayedFrom = position;
            return end;
        }

        @Override
        public void vacuum(Garbage garbage) {
            for (int i = 0; i < garbage.size(); i++) {
                told.add(garbage.action(i) + " " + new String(garbage.key(i), UTF_8) + " "
                        + (garbage.inserter(i) - BASE));
            }
        }

        @Override
        public void destroy(int fileId) {
            told.add("destroy " + fileId);
        }

        @Override
        public byte[] checkpoint(Cut cut) {
            return new byte[0];
        }
    }
}
