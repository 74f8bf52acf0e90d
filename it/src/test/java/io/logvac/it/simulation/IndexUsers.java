package io.logvac.it.simulation;

import io.logvac.engine.Session;
import io.logvac.engine.SteppedBuild;
import io.logvac.engine.Store;
import io.logvac.engine.secondary.IndexBuilder;
import io.logvac.it.simulation.Model.Table;
import io.logvac.it.simulation.Model.Txn;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;

/** Builds and drops secondary indexes, and knows which there must be. An index's name is its offset and its length. */
final class IndexUsers {
    private static final List<String> NAMES = List.of("0 1", "5 9", "7 2", "50 16");

    private final World world;
    private final Run run;
    private SteppedBuild build;
    private Table buildOn;
    private String buildName;
    private boolean acting;

    IndexUsers(World world) {
        this.world = world;
        this.run = world.run;
    }

    /** Returns the key that a value has in an index. */
    static byte[] partOf(String index, byte[] value) {
        int from = Math.min(value.length, field(index, 0));
        return Arrays.copyOfRange(value, from, Math.min(value.length, from + field(index, 1)));
    }

    /** Checks that each index has just the rows that a session sees, in its order. */
    static void requireAgreement(Session session, String table, Map<String, byte[]> rows) throws IOException {
        for (String index : session.indexes(table)) {
            List<String> found = new ArrayList<>();
            session.find(table, index, new byte[0], null, (key, value) -> found.add(World.text(key)));
            List<String> expected = rows.keySet().stream()
                    .sorted(Comparator.<String, byte[]>comparing(
                                    key -> partOf(index, rows.get(key)), Arrays::compareUnsigned)
                            .thenComparing(key -> key))
                    .toList();
            if (!found.equals(expected)) {
                throw new AssertionError(
                        "index " + index + " of " + table + " has " + found + " for the rows " + expected);
            }
        }
    }

    void act() {
        if (acting || world.stopped) {
            return;
        }
        acting = true;
        List<Table> tables = world.model.tablesSeenBy(new Txn(world.model.now()));
        if (build != null) {
            step();
        } else if (!tables.isEmpty()) {
            Table table = run.oneOf(tables);
            String name = run.oneOf(NAMES);
            if (!table.possibleIndexes.contains(name)) {
                begin(table, name);
            } else if (table.indexes.contains(name) && run.oneIn(3)) {
                drop(table, name);
            }
        }
        acting = false;
    }

    /** Now and then takes a step of the build that is under way, so that many end within a life. */
    void goOn() {
        if (build != null && run.oneIn(2)) {
            act();
        }
    }

    /** Notes that the process has ended. */
    void forgetBuild() {
        run.tally.add(Hit.CRASH_IN_INDEX_BUILD, build == null ? 0 : 1);
        build = null;
    }

    /** Checks which indexes a store that has been opened has, and takes it from there. */
    void recover(Store store) throws IOException {
        try (Session session = store.begin("check")) {
            for (Table table : world.model.tablesSeenBy(new Txn(world.model.now()))) {
                List<String> found = session.indexes(table.name);
                run.check(
                        found.containsAll(table.indexes) && table.possibleIndexes.containsAll(found),
                        () -> "table " + table.name + " has the indexes " + found + ", not " + table.indexes);
                table.indexes.addAll(found);
                table.possibleIndexes.retainAll(found);
                run.tally.add(Hit.INDEX_RECOVERED, found.size());
            }
        }
    }

    private void begin(Table table, String name) {
        run.trace("index", table.name + " " + name, 0);
        table.possibleIndexes.add(name);
        buildOn = table;
        buildName = name;
        world.attempt(() -> build = new SteppedBuild(world.store, table.name, name, field(name, 0), field(name, 1)));
        for (int left = run.oneOf(0, 0, 100); left > 0 && build != null; left--) {
            step();
        }
    }

    private void step() {
        run.trace("build", buildName, 0);
        IndexBuilder.State[] state = {IndexBuilder.State.DROPPED};
        if (world.attempt(() -> state[0] = build.step()) && state[0] == IndexBuilder.State.RUNNING) {
            return;
        }
        if (state[0] == IndexBuilder.State.READY) {
            buildOn.indexes.add(buildName);
            run.tally.note(Hit.INDEX_BUILT);
            run.tally.add(
                    Hit.INDEX_BUILT_UNDER_A_WRITER,
                    world.sessions.open.stream()
                            .filter(client -> client.txn.written.contains(buildOn))
                            .count());
        }
        world.attempt(build::close);
        build = null;
    }

    private void drop(Table table, String name) {
        run.trace("unindex", table.name + " " + name, 0);
        table.indexes.remove(name);
        if (world.attemptDurable(() -> world.store.dropIndex(table.name, name))) {
            table.possibleIndexes.remove(name);
            run.tally.note(Hit.INDEX_DROPPED);
        }
    }

    private static int field(String index, int number) {
        return Integer.parseInt(index.split(" ", 2)[number]);
    }
}
