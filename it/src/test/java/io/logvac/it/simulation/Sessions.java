package io.logvac.it.simulation;

import io.logvac.SnapshotTooOldException;
import io.logvac.engine.ConflictException;
import io.logvac.engine.Session;
import io.logvac.engine.Shortcuts;
import io.logvac.io.NoSpaceException;
import io.logvac.it.simulation.Model.Table;
import io.logvac.it.simulation.Model.Txn;
import io.logvac.it.simulation.Model.Version;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.function.BooleanSupplier;

/** The open sessions. Each call goes to the store and to the model, and the two answers must be the same. */
final class Sessions {
    /** A session, and the model's view of it. */
    static final class Client {
        final Session session;
        final Txn txn;
        final long sinceMillis;
        final boolean longReader;

        /** Whether a call of its own is under way, further up the stack. */
        boolean busy;

        Client(Session session, Txn txn, long sinceMillis, boolean longReader) {
            this.session = session;
            this.txn = txn;
            this.sinceMillis = sinceMillis;
            this.longReader = longReader;
        }
    }

    final List<Client> open = new ArrayList<>();

    private final World world;
    private final Run run;
    private final Model model;
    private boolean committing;

    Sessions(World world) {
        this.world = world;
        this.run = world.run;
        this.model = world.model;
    }

    boolean isCommitting() {
        return committing;
    }

    Client begin(boolean longReader) {
        return add(world.store.begin("client"), model.now(), longReader);
    }

    Client add(Session session, int point, boolean longReader) {
        Client client = new Client(session, model.begin(point), world.tasks.epochMillis(), longReader);
        open.add(client);
        return client;
    }

    /** Returns a key of a table. Some are as long as a key may be, so that a few rows make a deep index. */
    String key(Table table, int row) {
        int padding = row % 3 == 0 ? world.tuning.pageBytes / 8 - 10 : row % 7;
        return table.number + ":" + row + "-".repeat(padding);
    }

    Table tableOf(String key) {
        return model.tables.get(Integer.parseInt(key.substring(0, key.indexOf(':'))));
    }

    void get(Client client, Table table, String key) {
        call(client, "get", key, () -> {
            Version expected = table.find(key, client.txn);
            byte[] found = client.session.get(table.name, World.bytes(key));
            run.check(
                    Arrays.equals(found, expected == null ? null : expected.value),
                    () -> "a read of " + key + (found == null ? " finds nothing" : " finds a wrong value")
                            + " where it should find " + expected);
        });
    }

    void scan(Client client, Table table, String from, String to, Runnable betweenRows) {
        call(client, "scan", table.name, () -> {
            List<String> names = model.tablesSeenBy(client.txn).stream()
                    .map(seen -> seen.name)
                    .toList();
            run.check(names.equals(client.session.tables()), () -> "a session sees other tables than " + names);
            Iterator<Version> expected = table.scan(from, to, client.txn).iterator();
            client.session.scan(table.name, World.bytes(from), to == null ? null : World.bytes(to), (key, value) -> {
                Version next = expected.hasNext() ? expected.next() : null;
                run.check(
                        next != null && next.key.equals(World.text(key)) && Arrays.equals(next.value, value),
                        () -> "a scan finds " + World.text(key) + " where it should find " + next);
                betweenRows.run();
                return true;
            });
            run.check(!expected.hasNext(), () -> "a scan misses " + expected.next());
        });
    }

    /** Reads a range of an index, which nobody may drop meanwhile. */
    void find(Client client, Table table, String index, byte[] from, byte[] to) {
        call(client, "find", index, () -> {
            List<Version> expected = table.scan("", null, client.txn).stream()
                    .filter(row -> Arrays.compareUnsigned(IndexUsers.partOf(index, row.value), from) >= 0
                            && (to == null || Arrays.compareUnsigned(IndexUsers.partOf(index, row.value), to) < 0))
                    .sorted(Comparator.comparing(row -> IndexUsers.partOf(index, row.value), Arrays::compareUnsigned))
                    .toList();
            Iterator<Version> rest = expected.iterator();
            client.session.find(table.name, index, from, to, (key, value) -> {
                Version next = rest.hasNext() ? rest.next() : null;
                run.check(
                        next != null && next.key.equals(World.text(key)) && Arrays.equals(next.value, value),
                        () -> "index " + index + " finds " + World.text(key) + " where it should find " + next);
                return true;
            });
            run.check(!rest.hasNext(), () -> "index " + index + " misses " + rest.next());
            run.tally.note(Hit.INDEX_READ);
        });
    }

    /** Writes a row; a null value deletes it. */
    void write(Client client, Table table, String key, byte[] value) {
        Version old = table.find(key, client.txn);
        call(client, value == null ? "delete" : "put", key, () -> {
            boolean writes = value != null || old != null;
            World.Call write = value != null
                    ? () -> client.session.put(table.name, World.bytes(key), value)
                    : () -> run.check(
                            client.session.delete(table.name, World.bytes(key)) == writes,
                            () -> "a delete of " + key + " is wrong about whether there is a row");
            if (wins(client, write, () -> writes && model.writeConflicts(table, key, client.txn), Hit.ROW_CONFLICT)
                    && writes) {
                noteId(client);
                model.write(table, key, value, client.txn);
                run.tally.add(Hit.OWN_OVERWRITE, old != null && old.maker.equals(client.txn) ? 1 : 0);
                run.tally.add(Hit.VALUE_IN_EXTENT, value != null && value.length > world.tuning.pageBytes / 4 ? 1 : 0);
            }
        });
    }

    void create(Client client, String name) {
        call(client, "create", name, () -> {
            World.Call create = () -> client.session.createTable(name);
            if (wins(client, create, () -> model.createConflicts(name, client.txn), Hit.TABLE_CONFLICT)) {
                noteId(client);
                model.create(name, client.txn).firstFileId = world.machine.lastHeapId();
            }
        });
    }

    void drop(Client client, Table table) {
        call(client, "drop", table.name, () -> {
            World.Call drop = () -> client.session.dropTable(table.name);
            if (wins(client, drop, () -> model.dropConflicts(table, client.txn), Hit.TABLE_CONFLICT)) {
                noteId(client);
                client.txn.written.add(table);
                table.ender = client.txn;
                run.tally.note(Hit.TABLE_DROPPED);
            }
        });
    }

    void commit(Client client) {
        if (!open.remove(client)) {
            return;
        }
        run.trace("commit", "id", client.txn.id);
        if (client.txn.id == 0) {
            client.txn.aborted = true;
            world.attempt(client.session::commit);
            return;
        }
        boolean mustFail = world.machine.hasSyncFailed();
        committing = true;
        boolean answered = world.attempt(client.session::commit);
        committing = false;
        run.check(!(answered && mustFail), () -> "a commit succeeds after a failed sync");
        model.commit(client.txn, answered);
        run.tally.note(Hit.COMMIT);
        if (answered && world.tuning.syncCommits) {
            model.promiseDurability().run();
        }
    }

    void abort(Client client) {
        if (open.remove(client)) {
            run.trace("abort", "id", client.txn.id);
            run.tally.add(Hit.ABORT, client.txn.id == 0 ? 0 : 1);
            client.txn.aborted = true;
            world.attempt(client.session::close);
        }
    }

    /** Tells whether the store has failed a session's snapshot. */
    boolean hasExpired(Client client) {
        try {
            client.session.tables();
            return false;
        } catch (SnapshotTooOldException e) {
            requirePastLimit(client);
            return true;
        }
    }

    /** The model is asked after the call, because others may have written while the call waited. */
    private boolean wins(Client client, World.Call write, BooleanSupplier conflicts, Hit hit) throws IOException {
        try {
            write.run();
        } catch (ConflictException e) {
            run.check(world.stopped || conflicts.getAsBoolean(), () -> "a conflict without a cause: " + e.getMessage());
            run.tally.note(hit);
            abort(client);
            return false;
        } catch (NoSpaceException e) {
            run.tally.note(Hit.WRITE_REFUSED_FOR_SPACE);
            throw e;
        }
        run.check(!conflicts.getAsBoolean(), () -> "a write succeeds that should conflict");
        return true;
    }

    private static void noteId(Client client) {
        if (client.txn.id == 0) {
            client.txn.id = Shortcuts.idOf(client.session);
        }
    }

    private void call(Client client, String what, String subject, World.Call call) {
        if (!open.contains(client)) {
            return;
        }
        run.trace(what, subject, client.txn.id);
        client.busy = true;
        boolean done = world.attempt(() -> {
            try {
                call.run();
            } catch (SnapshotTooOldException e) {
                requirePastLimit(client);
                run.tally.note(Hit.SNAPSHOT_TOO_OLD);
                abort(client);
            }
        });
        client.busy = false;
        if (!done) {
            abort(client);
        }
    }

    private void requirePastLimit(Client client) {
        run.check(
                world.tuning.mayExpire(world.tasks.epochMillis() - client.sinceMillis),
                () -> "a snapshot is failed that is past no limit");
    }
}
