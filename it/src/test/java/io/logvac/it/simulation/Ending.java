package io.logvac.it.simulation;

import io.logvac.Mode;
import io.logvac.Status;
import io.logvac.Vacuum;
import io.logvac.engine.Inspection;
import io.logvac.engine.Shortcuts;
import io.logvac.engine.Store;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.it.simulation.Model.Table;
import io.logvac.it.simulation.Model.Txn;
import io.logvac.it.simulation.Sessions.Client;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The faults have stopped. All garbage must go, with its space and its log, and the store must be sound. */
final class Ending {
    /** Of 2 s each. Under the lowest limit on I/O, a long backlog alone takes 40. */
    private static final int MAX_IDLE_ROUNDS = 100;

    private static final int SLOT_BYTES = 4096;

    private final World world;
    private final Run run;
    private final Tuning tuning;
    private final SimulatedFileSystem fs;
    private final Vacuum vacuum;

    Ending(World world) {
        this.world = world;
        this.run = world.run;
        this.tuning = world.tuning;
        this.fs = world.machine.fs;
        this.vacuum = world.store.vacuum();
    }

    void check() throws IOException {
        world.holds.releaseAll();
        boolean emptied = run.oneIn(3);
        if (emptied) {
            deleteEveryRow();
        }
        if (tuning.mode == Mode.OFF || run.oneIn(2)) {
            runUntilQuiet();
            vacuum.drain();
        } else {
            run.tally.note(Hit.CLEANED_UNASKED);
        }
        runUntilQuiet();
        if (tuning.mode == Mode.OFF) {
            // The drain may have set off the waste policy, whose old file then waits for another.
            vacuum.drain();
            runUntilQuiet();
        }
        requireNoGarbage();
        requireBoundedSpace();
        run.check(
                World.readAll(world.store.begin("check")).equals(world.model.contentAt(world.model.now())),
                () -> "vacuum has changed the rows");
        world.store.close();
        world.store = null;
        List<Path> files = traceFiles(Machine.STORE, new ArrayList<>());

        // The inspection has a clock and a scratch folder of its own, so it stays out of the trace.
        fs.setFaultHook(null);
        List<String> problems = Inspection.verify(fs, Machine.STORE);
        run.check(problems.isEmpty(), () -> "verify reports " + problems);
        if (!emptied) {
            requireDamageIsNoWrongAnswer(run.oneOf(files));
        }
    }

    private void deleteEveryRow() {
        Txn reader = new Txn(world.model.now());
        for (Table table : world.model.tablesSeenBy(reader)) {
            Client client = world.sessions.begin(false);
            table.scan("", null, reader).forEach(row -> world.sessions.write(client, table, row.key, null));
            world.sessions.commit(client);
        }
    }

    /** Lets time pass until the store leaves the disk alone. */
    private void runUntilQuiet() {
        for (int round = 0, quiet = 0; quiet < 3; round++) {
            run.check(round < MAX_IDLE_ROUNDS, () -> "an idle store never comes to rest");
            world.tasks.advance(2000);
            int work = 0;
            for (int done = 1; done > 0; work += done) {
                run.check(work < 1_000_000, () -> "a background task never ends");
                done = world.tasks.step("");
            }
            quiet = work == 0 ? quiet + 1 : 0;
            run.requireNoViolation();
        }
    }

    private void requireNoGarbage() {
        Status status = vacuum.status();
        run.check(status.failure() == null && status.totals().jobsFailed() == 0, () -> "vacuum fails: " + status);
        run.check(
                status.backlog().blocks() + status.pinned().versions() + status.droppedFiles() == 0,
                () -> "garbage stays: " + status);
        run.check(status.space().pendingBytes() + status.space().trashEntries() == 0, () -> "space stays: " + status);
        run.check(
                status.usage().counted()
                        && status.usage().keptBytes() + status.usage().waitingBytes() == 0,
                () -> "the books keep garbage: " + status);
        world.removals.requireTold(world.removals.untoldGarbage());
        world.removals.requireDroppedFilesTold();
        run.check(
                world.store.liveBytes() == world.model.liveBytes(),
                () -> "the store has " + world.store.liveBytes() + " live bytes, not " + world.model.liveBytes());
    }

    /** The bounds depend on the live rows and the settings, and not on how much was ever written. */
    private void requireBoundedSpace() throws IOException {
        int segments = fs.list(Machine.STORE.resolve("wal")).size();
        run.check(segments <= 2, () -> "the log keeps " + segments + " segments");
        Txn reader = new Txn(world.model.now());
        List<Table> tables = world.model.tablesSeenBy(reader);
        int files = fs.list(Machine.STORE.resolve("tables")).size();
        int indexes = tables.stream().mapToInt(table -> table.indexes.size()).sum();
        run.check(files <= 3 * tables.size() + indexes, () -> tables.size() + " tables have " + files + " files");
        if (!tuning.canPunch) {
            return;
        }
        long pages = tables.stream()
                .mapToLong(table -> table.scan("", null, reader).size() * (4L + 2L * table.indexes.size()))
                .sum();
        // At worst each row has a heap page, an index page and an extent, each in disk blocks of its own. A secondary
        // index has two roots. Each file of pages has a chunk of patches. A further parked tree keeps its empty root.
        pages += Shortcuts.of(world.store).furtherTrees();
        long pageBytes = Math.max(tuning.pageBytes, tuning.diskBlockBytes);
        long limit = world.model.liveBytes() + (pages + 3L * files + 2L * tables.size() + 3L * indexes) * pageBytes;
        long taken = fs.allocatedBytes(Machine.STORE.resolve("tables"));
        run.check(
                taken <= limit,
                () -> "the rows take " + taken + " bytes, more than " + limit + ": "
                        + vacuum.status().usage());
        for (String name : List.of("vacuum-data", "pinned", "dropped-files", "ledger")) {
            long bytes = fs.allocatedBytes(Machine.STORE.resolve(name));
            run.check(bytes <= 32 * SLOT_BYTES, () -> name + " takes " + bytes + " bytes");
        }
    }

    /** Adds the content of all files under a folder to the trace, and lists them. */
    private List<Path> traceFiles(Path folder, List<Path> files) throws IOException {
        for (Path path : fs.list(folder)) {
            if (fs.kind(path) == FileSystem.Kind.DIRECTORY) {
                traceFiles(path, files);
            } else {
                run.trace("content", path, Arrays.hashCode(read(path)));
                files.add(path);
            }
        }
        return files;
    }

    private void requireDamageIsNoWrongAnswer(Path file) throws IOException {
        byte[] bytes = read(file);
        for (int at = FileFormat.HEADER_BYTES + run.below(200); at < bytes.length; at += run.between(1, 400)) {
            bytes[at] = (byte) (bytes[at] ^ (1 << run.below(Byte.SIZE)));
        }
        fs.replace(file, bytes);
        world.machine.noteDamaged();
        try (Store store = world.open()) {
            run.check(
                    World.readAll(store.begin("check")).equals(world.model.contentAt(world.model.now())),
                    () -> "damage to " + file + " gives a wrong answer");
        } catch (DamagedFileException e) {
            run.check(e.getMessage().contains(file.toString()), () -> "damage to " + file + " is reported as " + e);
            run.tally.note(Hit.DAMAGE_REPORTED);
        }
    }

    private byte[] read(Path path) throws IOException {
        try (FileHandle file = fs.open(path, FileSystem.Mode.READ)) {
            byte[] bytes = new byte[Math.toIntExact(file.size())];
            file.readFully(0, bytes, 0, bytes.length);
            return bytes;
        }
    }
}
