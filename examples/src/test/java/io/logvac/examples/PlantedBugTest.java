package io.logvac.examples;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Horizon;
import io.logvac.Versions;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The test kit fails a host with a bug, and says what to fix. */
class PlantedBugTest {
    @TempDir
    Path scratch;

    private static HostContract kit(Supplier<TinyStore> store) {
        return new Kit(store);
    }

    /** Private, so that JUnit runs these tests only when they are called. */
    private static final class Kit extends HostContract {
        private final Supplier<TinyStore> store;

        Kit(Supplier<TinyStore> store) {
            this.store = store;
        }

        @Override
        protected Subject open(Setup setup) throws IOException {
            return new TinySubject(setup, store.get());
        }
    }

    private static Supplier<TinyStore> ignoring(Garbage.Action action) {
        return () -> new TinyStore() {
            @Override
            boolean isTarget(Version found, Garbage garbage, int i) {
                return garbage.action(i) != action && super.isTarget(found, garbage, i);
            }
        };
    }

    @Test
    void matchingThePlaceAloneIsCaught() {
        HostContract kit = kit(() -> new TinyStore() {
            @Override
            boolean isTarget(Version found, Garbage garbage, int i) {
                return true;
            }
        });
        assertThatThrownBy(() -> kit.aRepeatedJobLeavesNewerVersionsAlone(scratch))
                .hasMessageContaining("match the inserter as well as the place");
    }

    @Test
    void clearingAnyMarkIsCaught() {
        HostContract kit = kit(() -> new TinyStore() {
            @Override
            boolean isTarget(Version found, Garbage garbage, int i) {
                return found.inserter() == garbage.inserter(i);
            }
        });
        assertThatThrownBy(() -> kit.aRepeatedUndeleteLeavesALaterDeleteAlone(scratch))
                .hasMessageContaining("only if it is the target's deleter");
    }

    @Test
    void removingEveryOldVersionIsCaught() {
        HostContract kit = kit(() -> new TinyStore() {
            @Override
            public synchronized void vacuum(Garbage garbage) {
                rows.values().forEach(row -> row.replaceAll(old -> old == null || old.deleter() != 0 ? null : old));
            }
        });
        assertThatThrownBy(() -> kit.snapshotsKeepSeeingTheirVersions(scratch))
                .hasMessageContaining("remove only the version that a target names");
    }

    @Test
    void keepingDeadVersionsIsCaught() {
        assertThatThrownBy(() -> kit(ignoring(Garbage.Action.REMOVE_DEAD)).onlyVersionsThatSomebodySeesAreKept(scratch))
                .hasMessageContaining("act on every target");
    }

    @Test
    void keepingAbortedInsertsIsCaught() {
        assertThatThrownBy(() -> kit(ignoring(Garbage.Action.REMOVE_ABORTED)).anAbortLeavesNoTrace(scratch))
                .hasMessageContaining("handle Garbage.Action.REMOVE_ABORTED");
    }

    @Test
    void keepingAbortedMarksIsCaught() {
        assertThatThrownBy(() -> kit(ignoring(Garbage.Action.UNDELETE)).anAbortLeavesNoTrace(scratch))
                .hasMessageContaining("clear the mark for Garbage.Action.UNDELETE");
    }

    @Test
    void keepingDroppedTablesIsCaught() {
        HostContract kit = kit(() -> new TinyStore() {
            @Override
            public synchronized void destroy(int table) {}
        });
        assertThatThrownBy(() -> kit.aDroppedTableStaysForItsReadersAndThenGoes(scratch))
                .hasMessageContaining("remove them in Host.destroy");
    }

    @Test
    void aMissingRedoIsCaught() {
        HostContract kit = kit(() -> new TinyStore() {
            private boolean running;

            @Override
            public synchronized void redo(long id, Change change) {
                if (running) {
                    super.redo(id, change);
                }
            }

            @Override
            public void recovered(boolean crashed) {
                running = true;
            }
        });
        assertThatThrownBy(() -> kit.crashesLoseNoCommitAndLeakNothing(scratch))
                .hasMessageContaining("Host.redo the rest");
    }

    @Test
    void parkingWhereOlderSnapshotsDoNotLookIsCaught() {
        HostContract kit = kit(() -> new ParkingStore() {
            @Override
            public synchronized void park(Versions kept, long order) {
                super.park(kept, order - 1);
            }
        });
        assertThatThrownBy(() -> kit.parkedVersionsAreStillReadAndStillRemoved(scratch))
                .hasMessageContaining("look among the parked versions for each snapshot");
    }

    @Test
    void keepingParkedVersionsIsCaught() {
        HostContract kit = kit(() -> new ParkingStore() {
            @Override
            void removeParked(Garbage garbage, int i) {}
        });
        assertThatThrownBy(() -> kit.parkedVersionsAreStillReadAndStillRemoved(scratch))
                .hasMessageContaining("in Host.vacuum, look among the parked versions too");
    }

    @Test
    void pruningWhatOlderReadersNeedIsCaught() {
        HostContract kit = kit(() -> new ParkingStore() {
            @Override
            boolean mayGo(Horizon.Need need) {
                return need != Horizon.Need.ANYBODY;
            }
        });
        assertThatThrownBy(() -> kit.whatAHostPrunesNobodySees(scratch)).hasMessageContaining("NOBODY needs it");
    }
}
