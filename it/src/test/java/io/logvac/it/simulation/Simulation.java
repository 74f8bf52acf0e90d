package io.logvac.it.simulation;

import io.logvac.Mode;
import io.logvac.Status;
import io.logvac.engine.Shortcuts;
import io.logvac.engine.Store;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.logging.LogRecord;

/** One seed: a number of lives of the store, most of which end in a crash, and then the {@link Ending}. */
final class Simulation {
    private static final int CRASHES = 11;

    private final Run run;
    private final World world;
    private final Machine machine;
    private final Model model;
    private int crashes;
    private long pinnedAtOpen;

    private Simulation(Run run) {
        this.run = run;
        this.world = new World(run);
        this.machine = world.machine;
        this.model = world.model;
    }

    /** Runs a seed, and returns the digest of all that happened. */
    static long run(long seed, Tally tally, boolean printsTrace) {
        Simulation simulation = new Simulation(new Run(seed, tally, printsTrace));
        CapturedLog log = new CapturedLog(simulation::explain).start();
        try {
            simulation.live();
            return simulation.run.digest();
        } catch (IOException | RuntimeException | AssertionError e) {
            AssertionError first = simulation.run.fail(e.toString(), e);
            throw new AssertionError(
                    "seed " + seed + ": " + first.getMessage() + "\n  with " + simulation.world.tuning, first);
        } finally {
            log.close();
        }
    }

    private void live() throws IOException {
        while (crashes < CRASHES) {
            if (recoverUnderFaults()) {
                work();
                end();
            }
            run.requireNoViolation();
        }
        world.workload.finish();
        machine.makeRoom();
        machine.boot();
        adopt(world.open());
        new Ending(world).check();
        run.requireNoViolation();
        run.tally.addEventsOf(machine.fs);
    }

    private boolean recoverUnderFaults() {
        machine.boot();
        if (run.oneIn(5)) {
            machine.fs.powerLossAfter(run.between(1, 45));
        } else if (run.oneIn(15)) {
            machine.planError();
        }
        Store[] opened = {null};
        if (world.attempt(() -> opened[0] = world.open()) && !machine.fs.hasLostPower()) {
            machine.cancelFaults();
            if (world.attempt(() -> adopt(opened[0]))) {
                return true;
            }
        }
        run.tally.note(machine.fs.hasLostPower() ? Hit.POWER_LOSS_IN_RECOVERY : Hit.IO_ERROR_IN_RECOVERY);
        machine.makeRoom();
        if (machine.fs.hasLostPower() || opened[0] != null || run.oneIn(2)) {
            crash();
        }
        return false;
    }

    /** Checks that a store holds a whole prefix of the commits, with all that are durable, and takes it from there. */
    private void adopt(Store store) throws IOException {
        Map<String, ByteBuffer> content = World.readAll(store.begin("check"));
        int point = Math.max(model.durable(), world.holds.recover(store));
        // An empty table and its empty successor differ only in their creators.
        while (!model.contentAt(point).equals(content)
                || !model.creatorsAt(point).equals(Shortcuts.creators(store))) {
            run.check(++point <= model.last(), () -> describeLoss(content));
        }
        run.trace("recovered", "commit", point);
        run.tally.add(Hit.COMMIT_KEPT_UNACKNOWLEDGED, point - model.durable());
        run.tally.add(Hit.COMMIT_LOST_UNACKNOWLEDGED, model.last() - point);
        model.recover(point);
        world.holds.cutOffAfter(point);
        world.removals.judgeEarly();
        model.forgetIdsFrom(store.vacuum().outcomes().nextId());
        world.indexes.recover(store);
        world.store = store;
    }

    private String describeLoss(Map<String, ByteBuffer> content) {
        for (int point = model.durable(); point >= 0; point--) {
            if (model.contentAt(point).equals(content)) {
                return "a crash loses durable commits: the store is at " + point + ", not at " + model.durable();
            }
        }
        return "after a crash the store holds no prefix of the commits";
    }

    private void work() {
        Status atOpen = world.store.vacuum().status();
        pinnedAtOpen = atOpen.pinned().versions();
        long rebuiltAtOpen = atOpen.totals().blocksRebuilt();
        machine.beforeIo = world.workload::beforeIo;
        if (!run.oneIn(3)) {
            machine.fs.powerLossAfter(run.between(1, run.oneOf(60, 400)));
        }
        for (int left = run.between(5, run.oneOf(40, 110)); left > 0 && !isOver(); left--) {
            world.workload.act();
            run.requireNoViolation();
            if (left % 12 == 1 && !isOver()) {
                world.attempt(() -> observe(world.store.vacuum().status()));
            }
        }
        machine.beforeIo = (operation, path) -> {};
        if (!machine.fs.hasLostPower()) {
            world.workload.readEverything();
            world.attempt(() -> count(world.store.vacuum().status(), rebuiltAtOpen));
        }
    }

    private boolean isOver() {
        return world.stopped || machine.fs.hasLostPower();
    }

    private void observe(Status status) {
        world.stopped |= status.failure() != null;
        run.check(status.failure() != null || !machine.hasSyncFailed(), () -> "the store goes on after a failed sync");
        run.check(
                machine.hasFaulted()
                        || (status.failure() == null && status.totals().jobsFailed() == 0),
                () -> "a job or the store fails without a fault: " + status);
        // What was set aside before a restart counts as pinned until its job has run.
        run.check(
                world.tuning.mode != Mode.WATERMARK || status.pinned().versions() <= pinnedAtOpen,
                () -> "a block went out before the watermark had passed it");
        run.tally.add(Hit.RECORDS_PINNED, status.pinned().versions());
        long moved = status.packed().versions();
        run.tally.add(Hit.VERSION_MOVED_WHILE_SOME_ARE_PINNED, status.pinned().versions() > 0 ? Long.signum(moved) : 0);

        Shortcuts shortcuts = Shortcuts.of(world.store);
        run.tally.add(Hit.ENTRIES_PARKED, shortcuts.parkedTrees());
        run.tally.add(Hit.VERSIONS_SHELVED, shortcuts.shelves());
        run.tally.add(Hit.FURTHER_PARKED_TREE, shortcuts.furtherTrees());
        run.tally.add(Hit.GAP_NOTED, shortcuts.gaps());
        run.tally.add(Hit.PAGE_PATCHED, Long.signum(shortcuts.patchBytes()));
    }

    private void count(Status status, long rebuiltAtOpen) {
        observe(status);
        Status.Totals totals = status.totals();
        run.tally.add(Hit.ABORTED_DELETE_UNDONE, totals.marksCleared());
        run.tally.add(Hit.RECORDS_OF_DROPPED_FILE_SKIPPED, totals.recordsSkipped());
        run.tally.add(Hit.BLOCK_REBUILT, rebuiltAtOpen);
        run.tally.add(Hit.BLOCK_REBUILT_AFTER_OVERFLOW, totals.blocksRebuilt() - rebuiltAtOpen);
        run.tally.add(Hit.VERSION_MOVED, status.packed().versions());
        run.tally.add(Hit.JOB_FAILED, totals.jobsFailed());
        run.tally.add(Hit.JOB_SET_ASIDE, status.setAside().size());
        run.tally.add(Hit.WRITER_DELAYED, totals.writerDelayNanos() > 0 ? 1 : 0);
        run.tally.add(Hit.SEVERAL_WORKERS, status.workers().size() > 1 ? 1 : 0);
        run.tally.add(Hit.HOLE_PUNCHED, status.space().punches());
        run.tally.add(Hit.STORE_STOPPED, status.failure() == null ? 0 : 1);
    }

    private void end() {
        Store store = world.store;
        boolean stopped = world.stopped;
        if (machine.fs.hasLostPower()) {
            Shortcuts shortcuts = Shortcuts.of(store);
            run.tally.add(Hit.ENTRIES_PARKED_BEFORE_A_CRASH, shortcuts.parkedTrees());
            run.tally.add(Hit.VERSIONS_SHELVED_BEFORE_A_CRASH, shortcuts.shelves());
            run.tally.add(Hit.FURTHER_PARKED_TREE_BEFORE_A_CRASH, shortcuts.furtherTrees());
            run.tally.add(Hit.PAGE_PATCHED_BEFORE_A_CRASH, Long.signum(shortcuts.patchBytes()));
        }
        world.store = null;
        world.sessions.open.clear();
        world.indexes.forgetBuild();
        if (machine.fs.hasLostPower() || !run.oneIn(stopped ? 2 : 3)) {
            crash();
            return;
        }
        if (run.oneIn(4)) {
            machine.fs.powerLossAfter(run.between(1, 25));
        }
        run.trace("close", "", 0);
        if (world.attemptDurable(store::close)) {
            run.check(!stopped, () -> "a store that has stopped closes as if nothing had happened");
            run.tally.note(Hit.REOPENED_CLEAN);
            world.holds.noteSaved();
        } else {
            run.tally.note(machine.fs.hasLostPower() ? Hit.POWER_LOSS_IN_CLOSE : Hit.REOPENED_AFTER_STOP);
        }
        if (machine.fs.hasLostPower() || run.oneIn(4)) {
            crash();
        }
    }

    private void crash() {
        crashes++;
        machine.crash();
        world.removals.forgetUnflushed();
        if (run.oneIn(2)) {
            machine.makeRoom();
        }
    }

    /** Hears what the background tasks log, since nobody else gets their errors. */
    private void explain(LogRecord record) {
        run.trace("logged", record.getMessage(), 0);
        if (record.getThrown() == null) {
            run.tally.add(Hit.TORN_LOG_TAIL_CUT, record.getMessage().contains("torn") ? 1 : 0);
        } else if (!machine.isDamaged()) {
            machine.requireExplained(record.getThrown());
        }
    }
}
