package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.*;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Transaction;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Storage;
import io.logvac.io.sim.Event;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Plants each kind of leak behind the log's back. */
@ExtendWith(CapturedLog.class)
class VerifyTest {
    private SimulatedStore sim;
    private Storage storage;
    private long loader;

    @BeforeEach
    void load() throws IOException {
        sim = new SimulatedStore(1);
        loader = sim.store.vacuum().outcomes().nextId();
        sim.commit(upTo(100), number -> value(number, number % 10 == 0 ? 700 : 30));
        storage = sim.table().storage;
    }

    @Test
    void garbageThatPendingWorkWillReachIsNoLeakAndVerifyWritesNothing() throws IOException {
        sim.commit(upTo(100), number -> number % 2 == 0 ? null : "new");
        write(sim.begin(), key(1), "never committed");
        sim.store.vacuum().sync();
        sim.fs = sim.fs.crash();

        sim.fs.failWhen((operation, path) -> operation.isStep() && path.startsWith(DIRECTORY));

        assertThat(Inspection.verify(sim.fs, DIRECTORY)).isEmpty();
        assertThat(sim.fs.count(Event.INJECTED_FAULT)).isZero();
    }

    @Test
    void findsADeadVersion() throws IOException {
        try (Transaction deleter = sim.store.vacuum().begin("unlogged")) {
            storage.heap.mark(storage.index.find(entry(5), Access.READ), loader, deleter.id(), false, Access.WRITE);
            deleter.commit();
        }
        assertFinds("1.heap leaks: the dead version in page 0 slot 5");
    }

    @Test
    void findsAnIndexEntryWithoutAVersion() throws IOException {
        storage.heap.remove(storage.index.find(entry(5), Access.READ));
        assertFinds("1.index leaks: an index entry of id " + loader);
    }

    @Test
    void findsAVersionWithoutAnIndexEntry() throws IOException {
        storage.index.remove(entry(5), Access.WRITE);
        assertFinds("no entry for the version in page 0 slot 5");
    }

    @ParameterizedTest
    @ValueSource(strings = {"heap", "index", "values"})
    void findsAnExtent(String suffix) throws IOException {
        DataFile file = storage.dataFiles().stream()
                .filter(data -> data.handle().path().endsWith("1." + suffix))
                .findFirst()
                .orElseThrow();
        file.handle().write(file.space().allocate(512), new byte[512], 0, 512);
        assertFinds("1." + suffix + " leaks: the extent from byte");
    }

    @ParameterizedTest(name = "after a crash: {0}")
    @ValueSource(booleans = {false, true})
    void findsAFile(boolean crashed) throws IOException {
        String name = crashed ? "1.heap.old" : "9.heap";
        sim.fs.replace(DIRECTORY.resolve("tables").resolve(name), new byte[512]);
        if (crashed) {
            sim.crashAndOpen();
        }
        assertFinds(name + " leaks: no table has this file");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void findsAPageWhoseChecksumIsRightAndWhoseLayoutIsNot(boolean inHeap) throws IOException {
        try (Frame frame = (inHeap ? storage.heap.file() : storage.index.file()).fix(0, Access.WRITE)) {
            frame.modify();
            frame.bytes[inHeap ? 5 : 7] = 0x7F;
        }
        assertFinds("page 0 has an impossible layout");
    }

    private Position entry(int number) {
        return new Position().set(bytes(key(number)), loader);
    }

    private void assertFinds(String problem) throws IOException {
        assertThat(sim.closeAndVerify()).singleElement().asString().contains(problem);
    }
}
