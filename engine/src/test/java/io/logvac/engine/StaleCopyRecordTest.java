package io.logvac.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.logvac.Garbage;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.table.Storage;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A copy that catches up gives the slot of a version with an open deleter to an older row, which that deleter then deletes too.
 * The record of the first version must not remove the second. Which row gets the slot depends on the layout, so several are tried.
 */
class StaleCopyRecordTest {
    private static final String TABLE = SimulatedStore.TABLE;

    @ParameterizedTest
    @ValueSource(ints = {5, 6, 7, 8, 9, 10, 11})
    void aReaderKeepsTheRowThatHasTakenTheSlot(int touched) throws IOException {
        StoreOptions options = SmallStore.options(SmallStore.log(4096, 16, 64), 64 * 512);
        try (SimulatedStore test = new SimulatedStore(1, new SimulatedFileSystem(1), options)) {
            put(test, 0, 300, 4);
            try (Session reader = test.begin()) {
                put(test, 1100, 1600, 80);
                makeWaste(test);
                try (Session deleter = compactBesideADeleter(test, touched)) {
                    test.drain();
                    test.store.vacuum().pause();
                    deleter.delete(TABLE, key(20 * touched));
                    deleter.commit();
                }
                try (Session evicter = test.begin()) {
                    for (int read = 0; read < 1500; read++) {
                        evicter.get(TABLE, key(1100 + read % 500));
                    }
                }
                test.store.vacuum().resume();
                test.drain();

                assertThat(reader.get(TABLE, key(20 * touched))).hasSize(4);
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"tenant, 0", "former, 1"})
    void aRecordRemovesOnlyTheRowThatItNames(String named, int left) throws IOException {
        try (SimulatedStore test = new SimulatedStore(1)) {
            test.store.vacuum().pause();
            test.commit("tenant", "value");
            long deleter = test.store.vacuum().outcomes().nextId();
            test.commit("tenant", null);
            Storage storage = test.table().storage;
            Map<String, Object> record = new HashMap<>(
                    Map.of("fileId", storage.id, "size", 1, "action", Garbage.Action.REMOVE_DEAD, "deleter", deleter));
            record.putAll(Map.of("keys", SimulatedStore.bytes(named), "keyOffset", 0, "keyLength", named.length()));
            storage.index.visitLeaf(
                    new Position(), Position.end(), new Position(), Access.READ, (page, offset, length, id, place) -> {
                        record.putAll(Map.of("inserter", id, "locator", place, "sizeBytes", 0));
                        return true;
                    });

            test.store.host().vacuum((Garbage) Proxy.newProxyInstance(
                    Garbage.class.getClassLoader(),
                    new Class<?>[] {Garbage.class},
                    (proxy, method, arguments) -> record.get(method.getName())));

            assertThat(test.store.countVersions()).isEqualTo(left);
            test.store.vacuum().resume();
        }
    }

    private static Session compactBesideADeleter(SimulatedStore test, int touched) throws IOException {
        Session[] deleter = {null};
        test.store.compact(false, (table, done, total) -> {
            if (deleter[0] == null) {
                assertThatCode(() -> deleter[0] = writeDuringTheCopy(test, touched))
                        .doesNotThrowAnyException();
            }
        });
        return deleter[0];
    }

    private static Session writeDuringTheCopy(SimulatedStore test, int touched) throws IOException {
        try (Session writer = test.begin()) {
            for (int row = 1010; row < 1031; row++) {
                writer.put(TABLE, key(row), new byte[row == 1020 ? 96 : 80]);
            }
            writer.commit();
        }
        Session deleter = test.begin();
        deleter.delete(TABLE, key(1020));
        try (Session aborted = test.begin()) {
            for (int row = 1; row <= touched; row++) {
                aborted.delete(TABLE, key(20 * row));
            }
        }
        return deleter;
    }

    private static void makeWaste(SimulatedStore test) throws IOException {
        put(test, 5000, 8000, 90);
        try (Session session = test.begin()) {
            for (int row = 5000; row < 8000; row++) {
                if (row % 4 != 0) {
                    session.delete(TABLE, key(row));
                }
            }
            session.commit();
        }
        test.drain();
    }

    private static void put(SimulatedStore test, int from, int to, int valueBytes) throws IOException {
        try (Session session = test.begin()) {
            for (int row = from; row < to; row++) {
                session.put(TABLE, key(row), new byte[valueBytes]);
            }
            session.commit();
        }
    }

    private static byte[] key(int row) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(row).array();
    }
}
