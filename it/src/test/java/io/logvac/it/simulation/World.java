package io.logvac.it.simulation;

import io.logvac.engine.Session;
import io.logvac.engine.Store;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;

/** All that outlives a process in one seed's run, and the process of the moment. */
final class World {
    final Run run;
    final Tuning tuning;
    final Machine machine;
    final Model model = new Model();
    final Sessions sessions;
    final HoldUsers holds;
    final IndexUsers indexes;
    final Removals removals;
    final Workload workload;

    Tasks tasks;

    /** The open store, once the model has been brought in line with it. */
    Store store;

    /** Whether the store has stopped writing, or the power is gone. */
    boolean stopped;

    /** Whether a reader runs under the log's locks. Those would make another thread wait, but let this one log in the middle of a write. */
    boolean isInsideCommit;

    /** A call to the store. */
    @FunctionalInterface
    interface Call {
        void run() throws IOException;
    }

    World(Run run) {
        this.run = run;
        this.tuning = new Tuning(run);
        this.machine = new Machine(run, tuning);
        this.tasks = new Tasks(run, 1_000_000);
        this.sessions = new Sessions(this);
        this.holds = new HoldUsers(this);
        this.indexes = new IndexUsers(this);
        this.removals = new Removals(this);
        this.workload = new Workload(this);
    }

    /** Starts a process, and opens the store in it. */
    Store open() throws IOException {
        tasks = new Tasks(run, tasks.epochMillis() + run.between(1, 50));
        stopped = false;
        return Store.open(
                Machine.STORE,
                tuning.options()
                        .withFileSystem(machine.fs)
                        .withScheduler(tasks)
                        .withListener(tuning.listens ? removals : null));
    }

    /** Makes a call, and returns false if a fault made it fail. */
    boolean attempt(Call call) {
        try {
            call.run();
            return true;
        } catch (IOException | UncheckedIOException e) {
            run.trace("failed", String.valueOf(e.getMessage()), 0);
            machine.requireExplained(e);
            stopped |= store == null || machine.fs.hasLostPower() || (!isInsideCommit && hasStopped());
            return false;
        } catch (RuntimeException e) {
            throw run.fail("an unexpected " + e, e);
        }
    }

    /** Makes a call that promises that all before it is durable. */
    boolean attemptDurable(Call call) {
        Runnable promise = model.promiseDurability();
        boolean done = attempt(call);
        if (done) {
            promise.run();
        }
        return done;
    }

    /** Reads all that a session sees, in the form of {@link Model#contentAt}, and ends it. Each index must agree. */
    static Map<String, ByteBuffer> readAll(Session session) throws IOException {
        try (session) {
            Map<String, ByteBuffer> content = new HashMap<>();
            for (String table : session.tables()) {
                content.put(table + "/", ByteBuffer.allocate(0));
                Map<String, byte[]> rows = new HashMap<>();
                session.scan(table, new byte[0], null, (key, value) -> {
                    content.put(table + "/" + text(key), ByteBuffer.wrap(value));
                    rows.put(text(key), value);
                    return true;
                });
                IndexUsers.requireAgreement(session, table, rows);
            }
            return content;
        }
    }

    static String text(byte[] key) {
        return new String(key, StandardCharsets.US_ASCII);
    }

    static byte[] bytes(String key) {
        return key.getBytes(StandardCharsets.US_ASCII);
    }

    private boolean hasStopped() {
        try {
            store.vacuum().begin("probe").commitWithoutSync();
            return false;
        } catch (IOException e) {
            machine.requireExplained(e);
            return true;
        }
    }
}
