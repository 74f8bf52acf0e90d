package io.logvac.examples.cask;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Mover;
import io.logvac.Packer;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.examples.Kit;
import io.logvac.examples.TinySubject;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.reclaim.Space;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import io.logvac.wal.Step;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The append-only host passes the suite, its files shrink, and the suite catches what it could get wrong. */
class CaskStoreTest extends HostContract {
    private static final int SEGMENT_BYTES = 1024;

    @Override
    protected Subject open(Setup setup) throws IOException {
        return subject(setup, new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES));
    }

    @Test
    void filesThatDeletesHaveThinnedShrinkBesideAReader(@TempDir Path folder) throws Exception {
        FileSystem fs = new LocalFileSystem();
        CaskStore store = new CaskStore(fs, folder, 64 << 10);
        String value = "v".repeat(1000);
        try (Vacuum vacuum = Vacuum.builder(folder).open(store)) {
            for (boolean load : new boolean[] {true, false}) {
                try (Transaction writer = vacuum.begin("writer")) {
                    for (int row = 0; row < 4000; row++) {
                        if (load || row % 10 != 0) {
                            store.write(writer, 1, "k" + row, load ? value + row : null);
                        }
                    }
                    writer.commit();
                }
            }
            FutureTask<Boolean> drain = new FutureTask<>(() -> {
                vacuum.drain();
                return true;
            });
            new Thread(drain).start();
            try (Snapshot reader = vacuum.snapshot("reader")) {
                for (int row = 0; row < 4000 || !drain.isDone(); row += 10) {
                    assertThat(store.get(reader, 1, "k" + row % 4000)).isEqualTo(value + row % 4000);
                }
            }
            drain.get();

            assertThat(vacuum.status().packed().versions()).isBetween(390L, 440L);
            assertThat(fs.allocatedBytes(folder.resolve("cask"))).isLessThan(400 * 1000 * 12 / 10);
        }
    }

    @Test
    void movingBehindTheCollectorsBackIsCaught(@TempDir Path scratch) {
        Kit.Opener host = setup -> subject(setup, new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES) {
            @Override
            Packer packer() {
                Packer packer = super.packer();
                return (region, mover) -> packer.pack(region, new Unannounced(mover));
            }
        });
        Kit.expectAdvice(host, HostContract::packedVersionsAreStillReadAndStillRemoved, scratch, "through Mover.move");
    }

    @Test
    void aMoveWhoseRedoKeepsAnAbortedMarkIsCaught(@TempDir Path scratch) {
        Kit.Opener host = setup -> subject(setup, new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES) {
            @Override
            long markAfterMove(long found, long logged) {
                return found;
            }
        });
        Kit.expectAdvice(host, HostContract::aCrashWhilePackingLosesNothing, scratch, "with its delete mark");
    }

    @Test
    void neverFreeingSpaceIsCaught(@TempDir Path scratch) {
        Kit.Opener host = setup -> subject(setup, new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES) {
            @Override
            public synchronized void restore(Vacuum opened, byte[] root) throws IOException {
                super.restore(without("delete", Vacuum.class, opened), root);
            }
        });
        Kit.expectAdvice(
                host, HostContract::theSpaceOfDeadVersionsComesBack, scratch, "free their space or use it again");
    }

    @Test
    void aCheckpointWithoutASyncIsCaught(@TempDir Path scratch) {
        Kit.Opener host = setup -> subject(
                setup,
                new CaskStore(without("sync", FileSystem.class, setup.fileSystem()), setup.directory(), SEGMENT_BYTES));
        Kit.expectAdvice(
                host, HostContract::crashesLoseNoCommitAndLeakNothing, scratch, "sync each file that was written");
    }

    /** Returns an object on which one method does nothing, also on the space and the files that it hands out. */
    private static <T> T without(String skipped, Class<T> type, Object real) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
                    try {
                        Object result = method.getName().equals(skipped) ? null : method.invoke(real, arguments);
                        return result instanceof Space || result instanceof FileHandle
                                ? without(skipped, method.getReturnType(), result)
                                : result;
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                }));
    }

    private static Subject subject(Setup setup, CaskStore store) throws IOException {
        return new TinySubject(setup, store, new TinySubject.Rows() {
            @Override
            public String get(Snapshot snapshot, int table, String key) throws IOException {
                return store.get(snapshot, table, key);
            }

            @Override
            public void write(Vacuum vacuum, Transaction writer, int table, String key, String value)
                    throws IOException {
                store.write(writer, table, key, value);
            }

            @Override
            public long size() {
                return store.size();
            }
        });
    }

    private record Unannounced(Mover mover) implements Mover {
        @Override
        public boolean mayMove(long inserter, long deleter) {
            return mover.mayMove(inserter, deleter);
        }

        @Override
        public void move(byte[] key, long locator, long inserter, long deleter, boolean superseded, Step step)
                throws IOException {
            step.run();
        }

        @Override
        public boolean proceed(long doneBytes) throws IOException {
            return mover.proceed(doneBytes);
        }
    }
}
