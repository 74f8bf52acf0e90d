package io.logvac.it.simulation;

import io.logvac.Mode;
import io.logvac.Vacuum;
import io.logvac.engine.CompactionEstimate;
import io.logvac.engine.Shortcuts;
import io.logvac.io.sim.Operation;
import io.logvac.it.simulation.Model.Table;
import io.logvac.it.simulation.Model.Txn;
import io.logvac.it.simulation.Model.Version;
import io.logvac.it.simulation.Sessions.Client;
import java.util.List;
import java.util.function.Predicate;

/**
 * Chooses what happens next: a call of a client, some steps of the background tasks, or a fault.
 *
 * <p>It also acts from inside the store's calls to the disk and to the listener, as another thread would at that
 * moment. On one thread a lock that is held would be entered again, or waited for without end, so each such place
 * allows only what needs none of the locks that are held there.
 */
final class Workload {
    private static final List<String> TABLE_NAMES = List.of("a", "b", "c");
    private static final int MAX_SESSIONS = 6;
    private static final int BULK_ROWS = 60;
    private static final int THINNED_ROWS = 40;

    private final World world;
    private final Run run;
    private final Sessions sessions;
    private boolean nested;
    private boolean finished;
    private boolean compacting;

    /** Whether a compaction may be unfinished. A writer may then take its steps, and with them checkpoints. */
    private boolean writersMayCopy;

    Workload(World world) {
        this.world = world;
        this.run = world.run;
        this.sessions = world.sessions;
    }

    void act() {
        world.indexes.goOn();
        int choice = run.below(200);
        if (choice < 97) {
            useSession(true);
        } else if (choice < 103) {
            world.indexes.act();
        } else if (choice < 105) {
            thin();
        } else if (choice < 108) {
            churn();
        } else if (choice < 125) {
            transact();
        } else if (choice < 175) {
            background();
        } else if (choice < 181) {
            world.holds.act();
        } else if (choice < 190) {
            administer();
        } else if (choice < 194) {
            compact();
        } else {
            disturb();
        }
    }

    /** Stops acting from inside the store's calls. */
    void finish() {
        finished = true;
    }

    /** Reads every table and index through every session. */
    void readEverything() {
        for (Client client : List.copyOf(sessions.open)) {
            for (Table table : world.model.tablesSeenBy(client.txn)) {
                sessions.scan(client, table, "", null, () -> {});
                table.indexes.forEach(index -> sessions.find(client, table, index, new byte[0], null));
            }
        }
    }

    /** A worker has entered a file, and is about to clean a batch. It holds no lock, but nobody may wait for it. */
    void insideJob(Table table) {
        boolean mayWrite = !world.tuning.delaysWriters();
        nest(12, Hit.WORK_INSIDE_JOB, task -> true, () -> {
            if (mayWrite && run.oneIn(8) && table.isSeenBy(new Txn(world.model.now()))) {
                Client client = sessions.begin(false);
                sessions.drop(client, table);
                sessions.commit(client);
                world.tasks.step("reclaimer");
                run.tally.add(Hit.DROP_UNDER_WORKER, table.isEnded() ? 1 : 0);
            }
            mix(mayWrite);
        });
    }

    void beforeIo(Operation operation, String path) {
        if (sessions.isCommitting()) {
            // The commit is logged and not yet durable. The log's locks are held.
            if (operation == Operation.SYNC && world.tuning.syncCommits) {
                nest(6, Hit.WORK_INSIDE_COMMIT, task -> false, () -> {
                    world.isInsideCommit = true;
                    read(sessions.begin(true));
                    world.isInsideCommit = false;
                });
            }
            return;
        }
        boolean ofTable = path.contains("tables");
        boolean ofRecord = path.endsWith("checkpoint.tmp");
        boolean punch = operation == Operation.PUNCH && ofTable;
        if (ofRecord && operation == Operation.RENAME && run.oneIn(writersMayCopy ? 12 : 60)) {
            // The most is at stake when all of a checkpoint is durable but its record.
            world.machine.fs.powerLossAfter(run.between(1, 2));
        }
        // On a disk that is nearly full, writers and workers take checkpoints and punch holes themselves.
        if ((punch || ofRecord || (operation == Operation.SYNC && ofTable)) && !world.machine.isLimited()) {
            boolean mayCopy = writersMayCopy || world.tasks.isIn("compactor");
            nest(
                    punch ? 4 : 10,
                    punch ? Hit.WORK_INSIDE_PUNCH : Hit.WORK_INSIDE_CHECKPOINT,
                    task -> task.contains("worker")
                            || task.contains("master")
                            || (task.contains("reclaimer") && ofRecord && !mayCopy),
                    () -> mix(!mayCopy && !world.tuning.delaysWriters() && !Shortcuts.hasUnsavedSwap(world.store)));
        }
    }

    private void nest(int odds, Hit hit, Predicate<String> tasks, Runnable work) {
        if (nested || finished || world.stopped || !run.oneIn(odds)) {
            return;
        }
        nested = true;
        run.trace("begin", hit, 0);
        run.tally.note(hit);
        try {
            world.tasks.allowing(tasks, work);
        } catch (RuntimeException e) {
            throw run.fail("an unexpected " + e, e);
        } finally {
            run.trace("end", hit, 0);
            nested = false;
        }
    }

    private void mix(boolean mayWrite) {
        for (int left = run.between(1, 5); left > 0 && !world.stopped; left--) {
            int choice = run.below(5);
            if (choice < 2) {
                background();
            } else if (choice == 2 && mayWrite) {
                transact();
            } else {
                useSession(mayWrite);
            }
        }
    }

    private void background() {
        world.tasks.advance(run.oneOf(0, 1, 5, 30));
        if (run.oneIn(2)) {
            world.tasks.stepAny(run.between(1, 8));
            return;
        }
        world.tasks.step("master");
        for (int left = run.below(8); left > 0; left--) {
            world.tasks.step("worker");
        }
        world.tasks.step("packer");
    }

    private void useSession(boolean mayWrite) {
        List<Client> idle =
                sessions.open.stream().filter(client -> !client.busy).toList();
        if (idle.isEmpty() || (idle.size() < MAX_SESSIONS && run.oneIn(2 + 2 * idle.size()))) {
            sessions.begin(run.oneIn(4));
            return;
        }
        Client client = run.oneOf(idle);
        int choice = run.below(20);
        if (client.longReader ? choice < 2 : choice == 0) {
            sessions.abort(client);
        } else if (client.longReader || !mayWrite || choice < 5) {
            read(client);
        } else if (choice < 8) {
            sessions.commit(client);
        } else {
            write(client);
        }
    }

    /** Runs a whole transaction. */
    private void transact() {
        Client client = sessions.begin(false);
        client.busy = true;
        for (int left = run.oneOf(1, 2, 4, 12); left > 0 && !world.stopped; left--) {
            write(client);
        }
        if (run.oneIn(6)) {
            sessions.abort(client);
        } else {
            sessions.commit(client);
        }
    }

    /** Puts and deletes a few neighbouring rows many times, so that leaves fill with dead entries. */
    private void churn() {
        run.tally.note(Hit.HOT_ROWS);
        int rows = run.oneOf(1, 3);
        for (int left = run.oneOf(10, 30); left > 0 && !world.stopped; left--) {
            Client client = sessions.begin(false);
            client.busy = true;
            for (Table table :
                    world.model.tablesSeenBy(client.txn).stream().limit(1).toList()) {
                String key = sessions.key(table, run.below(rows));
                sessions.write(
                        client, table, key, table.find(key, client.txn) == null || run.oneIn(4) ? run.bytes(6) : null);
            }
            if (run.oneIn(4)) {
                read(client);
            }
            if (run.oneIn(8)) {
                sessions.abort(client);
            } else {
                sessions.commit(client);
            }
        }
    }

    /** Fills some pages, starts a reader, and ends a few of the rows that are left, so that packing moves what it keeps. */
    private void thin() {
        run.tally.note(Hit.TABLE_THINNED);
        for (int round = 0; round < 3 && !world.stopped; round++) {
            if (round == 2 && sessions.open.size() < MAX_SESSIONS) {
                sessions.begin(true);
            }
            Client client = sessions.begin(false);
            client.busy = true;
            for (Table table :
                    world.model.tablesSeenBy(client.txn).stream().limit(1).toList()) {
                for (int row = 0; row < THINNED_ROWS && !world.stopped; row++) {
                    if (round == 0 || (round == 1) != run.oneIn(3)) {
                        int bytes = run.oneIn(6) ? world.tuning.pageBytes / 2 : 20;
                        sessions.write(
                                client, table, sessions.key(table, 2000 + row), round == 0 ? run.bytes(bytes) : null);
                    }
                }
            }
            if (round == 2 && run.oneIn(4)) {
                sessions.abort(client);
            } else {
                sessions.commit(client);
            }
        }
        if (!world.stopped && !compacting && run.oneIn(2) && world.attemptDurable(world.store.vacuum()::collect)) {
            if (run.oneIn(4)) {
                world.machine.fs.powerLossAfter(run.between(1, 30));
            }
            world.tasks.advance(run.oneOf(20, 2100));
            for (int left = 4; left > 0; left--) {
                world.tasks.advance(20);
                world.tasks.step("packer");
            }
            collect(world.store.vacuum()::drain, Hit.DRAIN);
            run.tally.add(Hit.POWER_LOSS_IN_PACKING, world.machine.fs.hasLostPower() ? 1 : 0);
        }
    }

    private void read(Client client) {
        List<Table> tables = world.model.tablesSeenBy(client.txn);
        if (tables.isEmpty()) {
            return;
        }
        Table table = run.oneOf(tables);
        String key = anyKey(table);
        if (!table.indexes.isEmpty() && run.oneIn(3)) {
            sessions.find(
                    client,
                    table,
                    run.oneOf(List.copyOf(table.indexes)),
                    run.bytes(run.below(3)),
                    run.oneIn(2) ? null : run.bytes(run.below(4)));
            return;
        }
        if (run.oneIn(2)) {
            sessions.get(client, table, key);
            return;
        }
        String from = run.oneIn(2) ? "" : key;
        String to = anyKey(table);
        sessions.scan(
                client,
                table,
                from,
                run.oneIn(2) || to.compareTo(from) < 0 ? null : to,
                () -> nest(30, Hit.WORK_INSIDE_SCAN, task -> true, () -> mix(true)));
    }

    private void write(Client client) {
        List<Table> tables = world.model.tablesSeenBy(client.txn);
        String name = run.oneOf(TABLE_NAMES);
        if ((tables.isEmpty() || run.oneIn(25)) && tables.stream().noneMatch(table -> table.name.equals(name))) {
            sessions.create(client, name);
            return;
        }
        Table table = run.oneOf(tables);
        if (run.oneIn(world.tuning.bulky ? 400 : 100)) {
            sessions.drop(client, table);
            return;
        }
        String key = anyKey(table);
        do {
            int most = run.oneOf(8, 60, 60, world.tuning.pageBytes / 4, 2 * world.tuning.pageBytes);
            // Four random bytes at least make each value differ from all others.
            byte[] value = run.oneIn(4) ? null : run.bytes(run.between(6, most));
            List<Version> earlier = table.rows.getOrDefault(key, List.of());
            if (value != null && !earlier.isEmpty() && run.oneIn(2)) {
                // It keeps what some indexes are on, or comes back to it.
                byte[] like = earlier.get(Math.max(0, earlier.size() - run.between(1, 2))).value;
                int bytes = Math.min(like.length, value.length) - 5;
                value[0] = like[0];
                System.arraycopy(like, 5, value, 5, bytes);
                run.tally.add(Hit.INDEX_PART_KEPT, table.indexes.size());
            }
            sessions.write(client, table, key, value);
        } while (run.oneIn(8) && !world.stopped);
    }

    private String anyKey(Table table) {
        return sessions.key(table, run.below(world.tuning.keysPerTable));
    }

    private void administer() {
        Vacuum vacuum = world.store.vacuum();
        int choice = run.below(10);
        run.trace("administer", "", choice);
        switch (choice) {
            case 0, 1 -> collect(vacuum::drain, Hit.DRAIN);
            case 2 -> collect(vacuum::collect, Hit.COLLECT);
            case 3 -> world.attemptDurable(vacuum::checkpoint);
            case 4 -> world.attemptDurable(vacuum::releaseSpace);
            case 5 -> world.attemptDurable(vacuum::sync);
            case 6 -> vacuum.pause();
            case 7 -> {
                vacuum.hurry();
                run.tally.note(Hit.HURRIED);
            }
            default -> {
                vacuum.resume();
                vacuum.retrySetAside();
            }
        }
    }

    /** With no hold, the rule is exact: all goes that no snapshot sees. */
    private void collect(World.Call call, Hit hit) {
        boolean exact = world.holds.isEmpty() && (world.tuning.mode != Mode.WATERMARK || sessions.open.isEmpty());
        List<Version> garbage = exact ? world.removals.untoldGarbage() : List.of();
        if (world.attemptDurable(call)) {
            run.tally.note(hit);
            world.removals.requireTold(garbage);
        }
    }

    private void compact() {
        if (compacting) {
            return;
        }
        compacting = true;
        boolean tight = world.tuning.bulky && !world.machine.isLimited() && run.oneIn(2) && prepareTight();
        run.trace("compact", tight, 0);
        writersMayCopy = true;
        if (run.oneIn(tight ? 2 : 3)) {
            world.machine.fs.powerLossAfter(run.between(1, tight ? 900 : 250));
        } else if (tight) {
            world.machine.cancelFaults();
        }
        boolean done = !world.stopped
                && world.attempt(() -> world.store
                        .compact(true, (table, work, total) -> betweenCompactionSteps(tight))
                        .forEach(result -> run.tally.note(
                                result.isIndex()
                                        ? Hit.INDEX_COMPACTED
                                        : result.tight() ? Hit.COMPACTION_TIGHT : Hit.COMPACTION_ONLINE)));
        writersMayCopy = !done;
        compacting = false;
        if (world.machine.fs.hasLostPower()) {
            run.tally.note(tight ? Hit.POWER_LOSS_IN_TIGHT_COMPACTION : Hit.POWER_LOSS_IN_COMPACTION);
        }
        if (tight) {
            world.machine.makeRoom();
        }
    }

    private void betweenCompactionSteps(boolean tight) {
        for (int left = run.oneOf(0, 2, 6); left > 0 && !world.stopped; left--) {
            run.tally.note(Hit.WORK_BETWEEN_COMPACTION_STEPS);
            if (tight && !run.oneIn(8)) {
                // A writer would finish the copy at once.
                mix(false);
            } else {
                act();
            }
        }
    }

    /** Makes a table large and wasteful, and leaves less room on the disk than a copy of it needs. */
    private boolean prepareTight() {
        world.machine.cancelFaults();
        Client client = sessions.begin(false);
        client.busy = true;
        List<Table> tables = world.model.tablesSeenBy(client.txn);
        for (int row = 0; row < BULK_ROWS && !tables.isEmpty() && !world.stopped; row++) {
            String key = sessions.key(tables.get(0), 1000 + row);
            if (tables.get(0).find(key, client.txn) == null || run.oneIn(10)) {
                sessions.write(client, tables.get(0), key, run.bytes(run.oneOf(40, 2500, 3500)));
            }
        }
        sessions.commit(client);
        return !world.stopped
                && world.attempt(() -> {
                    world.store.vacuum().releaseSpace();
                    long needed = world.store.estimateCompaction().stream()
                            .mapToLong(CompactionEstimate::roomBytes)
                            .max()
                            .orElse(0);
                    long plenty = 1 << 30;
                    world.machine.leaveFree(plenty);
                    world.machine.leaveFree(plenty - world.store.vacuum().roomBytes() + needed * 9 / 10);
                });
    }

    private void disturb() {
        int choice = run.below(12);
        if (choice < 3) {
            world.machine.planError();
        } else if (choice == 3) {
            world.machine.leaveFree(run.below(run.oneOf(4096, 65_536)));
            run.tally.note(Hit.DISK_FILLED);
        } else if (choice < 6) {
            world.tasks.stall(run.oneOf(List.of("worker", "worker-0")));
            run.tally.note(Hit.WORKERS_STALLED);
        } else if (choice < 8) {
            world.tasks.stall(run.oneOf(List.of("master", "checkpointer", "reclaimer", "log-sync")));
        } else {
            world.tasks.stall(null);
            world.machine.makeRoom();
        }
    }
}
