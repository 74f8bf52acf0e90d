package io.logvac.examples.cask;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Mover;
import io.logvac.Packer;
import io.logvac.Snapshot;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.examples.TinySubject;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import io.logvac.wal.Step;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.FutureTask;
import java.util.function.Function;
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
        HostContract kit = new Kit(setup -> new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES) {
            @Override
            Packer packer() {
                Packer packer = super.packer();
                return (region, mover) -> packer.pack(region, new Unannounced(mover));
            }
        });
        assertThatThrownBy(() -> kit.packedVersionsAreStillReadAndStillRemoved(scratch))
                .hasMessageContaining("through Mover.move");
    }

    @Test
    void aMoveWhoseRedoKeepsAnAbortedMarkIsCaught(@TempDir Path scratch) {
        HostContract kit = new Kit(setup -> new CaskStore(setup.fileSystem(), setup.directory(), SEGMENT_BYTES) {
            @Override
            long markAfterMove(long found, long logged) {
                return found;
            }
        });
        assertThatThrownBy(() -> kit.aCrashWhilePackingLosesNothing(scratch))
                .hasMessageContaining("with its delete mark");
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

    /** Private, so that JUnit runs these tests only when they are called. */
    private static final class Kit extends HostContract {
        private final Function<Setup, CaskStore> store;

        Kit(Function<Setup, CaskStore> store) {
            this.store = store;
        }

        @Override
        protected Subject open(Setup setup) throws IOException {
            return subject(setup, store.apply(setup));
        }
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
