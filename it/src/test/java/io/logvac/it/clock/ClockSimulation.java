package io.logvac.it.clock;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Hold;
import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.Snapshot;
import io.logvac.SnapshotTooOldException;
import io.logvac.Timeline;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.it.clock.History.Target;
import io.logvac.it.clock.Logged.Kind;
import io.logvac.it.clock.Logged.Row;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** One seed: a host with its own clock on a simulated disk and one thread, through crashes, until all garbage is gone. */
final class ClockSimulation {
    private static final Path FOLDER = Path.of("/store");
    private static final int LIVES = 5;
    private static final int MAX_READERS = 4;

    private final SplittableRandom random;
    private final Map<String, Long> tally;
    private final ModelHost host = new ModelHost();
    private final Clients clients;
    private final VacuumConfig config;
    /** In the order of the host's {@code readers}. */
    private final List<Snapshot> snapshots = new ArrayList<>();

    private SimulatedFileSystem disk;
    private ManualScheduler scheduler = new ManualScheduler(0, 1_000_000);
    private Vacuum vacuum;
    private Hold hold;

    ClockSimulation(long seed, Map<String, Long> tally) {
        this.random = new SplittableRandom(seed);
        this.tally = tally;
        this.disk = new SimulatedFileSystem(seed);
        this.clients = new Clients(host, random, tally);
        this.config = VacuumConfig.defaults()
                .with(Setting.LOG_PAGE_BYTES, 256 << random.nextInt(4))
                .with(Setting.BLOCK_PAGES, 1 + random.nextInt(4))
                .with(Setting.SEGMENT_PAGES, 16)
                .with(Setting.CATALOG_PAGE_BYTES, 256)
                .with(Setting.RESERVE_BYTES, 0L)
                .with(Setting.WORKERS, 1 + random.nextInt(3))
                .with(Setting.MODE, random.nextInt(4) == 0 ? Mode.WATERMARK : Mode.EAGER)
                .with(Setting.EAGER_BLOCKS, 1 + random.nextInt(4))
                .with(Setting.CHECKPOINT_LOG_BYTES, 1024L << random.nextInt(8))
                .with(Setting.CHECKPOINT_INTERVAL, Duration.ofMillis(200 + random.nextInt(5000)));
        host.windowMillis = random.nextBoolean() ? 0 : 1 + random.nextInt(3000);
        for (int key = random.nextInt(20); key > 0; key--) {
            host.legacy.add(new Target(
                    Garbage.Action.REMOVE_DEAD,
                    new Row(0, key),
                    key,
                    key % 3 == 0 ? Change.BEFORE_ALL : clients.tick(),
                    clients.tick()));
        }
    }

    void run() throws IOException {
        for (int life = 0; life < LIVES; life++) {
            disk.powerLossAfter(1 + random.nextInt(random.nextInt(4) == 0 ? 60 : 1500));
            try {
                open();
                for (int steps = random.nextInt(600); steps > 0; steps--) {
                    step();
                }
                if (random.nextInt(4) == 0) {
                    vacuum.close();
                    count("clean closes");
                }
            } catch (IOException | UncheckedIOException e) {
                if (!disk.hasLostPower()) {
                    throw e;
                }
                count(vacuum == null ? "crashes while opening" : "crashes in the middle of work");
            }
            crash();
        }
        open();
        clients.endAll();
        // With no reader left, time alone must do it: the window moves, and the last jobs and checkpoint come by
        // themselves.
        for (int second = 0; second < 60 && !host.left().isEmpty(); second++) {
            scheduler.runUntilIdle();
            scheduler.advance(Duration.ofSeconds(1));
        }
        assertThat(host.faults).isEmpty();
        assertThat(host.left()).as("the garbage that is left").isEmpty();
        vacuum.verify(host.faults::add);
        vacuum.close();
        assertThat(host.faults).isEmpty();
        host.done().forEach(target -> count(target.action().name()));
        tally.merge("files destroyed", (long) host.durable.dropped.size(), Long::sum);
    }

    private void open() throws IOException {
        scheduler = new ManualScheduler(random.nextLong(), scheduler.epochMillis() + random.nextInt(500));
        host.clock = scheduler;
        vacuum = Vacuum.builder(FOLDER)
                .fileSystem(disk)
                .scheduler(scheduler)
                .config(config)
                .open(host);
        Timeline timeline = vacuum.timeline();
        assertThat(timeline.floor()).as("the floor after an opening").isLessThanOrEqualTo(host.floor());
        clients.resume(timeline);
        if (host.windowMillis > 0) {
            vacuum.retain("window", Duration.ofMillis(host.windowMillis));
        }
        if (!timeline.hasAdopted()) {
            for (Target old : host.legacy) {
                timeline.adopt(old.deleter(), Change.delete(0, old.row().bytes(), old.locator(), old.inserter(), 10));
            }
            timeline.endAdoption();
        }
    }

    private void crash() {
        disk = random.nextInt(3) == 0 ? disk.kill() : disk.crash();
        assertThat(host.faults).isEmpty();
        host.crash(random);
        snapshots.clear();
        hold = null;
        vacuum = null;
    }

    private void step() throws IOException {
        int dice = random.nextInt(100);
        if (dice < 55) {
            clients.step();
        } else if (dice < 63) {
            clients.sync(random.nextBoolean());
        } else if (dice < 85) {
            scheduler.step();
            scheduler.step();
        } else if (dice < 91) {
            scheduler.advance(Duration.ofMillis(random.nextInt(300)));
        } else if (dice < 96) {
            read();
        } else if (dice < 97) {
            moveHold();
        } else if (dice < 98) {
            vacuum.checkpoint();
        } else if (dice < 99) {
            vacuum.drain();
        } else {
            host.savedPosition = vacuum.timeline().savedPosition();
        }
        assertThat(host.faults).isEmpty();
    }

    /** Ends a reader, or asks for one: at the present, at a commit of the past, beside another, or as far back as is promised. */
    private void read() {
        if (snapshots.size() > random.nextInt(2 * MAX_READERS)) {
            int index = random.nextInt(snapshots.size());
            snapshots.remove(index).close();
            host.readers.remove(index);
            return;
        }
        List<Long> commits = host.log.stream()
                .filter(event -> event.kind() == Kind.COMMIT)
                .map(Logged::number)
                .toList();
        long timestamp = switch (random.nextInt(4)) {
            case 0 -> clients.clock();
            case 1 ->
                commits.isEmpty()
                        ? 0
                        : commits.get(commits.size() - 1 - random.nextInt(Math.min(30, commits.size())))
                                - random.nextInt(2);
            case 2 -> host.readers.isEmpty() ? host.floor() : host.readers.get(random.nextInt(host.readers.size()));
            default -> host.oldestKept();
        };
        try {
            snapshots.add(vacuum.timeline().snapshotAt("reader", timestamp));
            host.admitReader(timestamp);
            count(timestamp < host.floor() ? "readers below the floor" : "readers at the floor or above");
        } catch (SnapshotTooOldException e) {
            assertThat(timestamp)
                    .as("the timestamp in: %s", e.getMessage())
                    .isLessThan(host.oldestKept())
                    .isNotIn(host.readers);
            count("readers refused");
        }
    }

    private void moveHold() throws IOException {
        if (hold == null) {
            host.holdAt = host.floor();
            hold = vacuum.holdAt("replica", host.holdAt, Hold.Options.VOLATILE);
        } else if (random.nextBoolean()) {
            host.holdAt = random.nextLong(host.holdAt, host.floor() + 1);
            hold.advanceTo(host.holdAt);
        } else {
            host.holdAt = Long.MAX_VALUE;
            hold.release();
            hold = null;
        }
    }

    private void count(String what) {
        tally.merge(what, 1L, Long::sum);
    }
}
