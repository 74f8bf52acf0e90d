package io.logvac.examples;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Hold;
import io.logvac.Horizon;
import io.logvac.Timeline;
import io.logvac.Transaction;
import io.logvac.Versions;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.StreamHandler;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The test kit fails a host with a bug, and says what to fix. */
class PlantedBugTest {
    @TempDir
    Path scratch;

    private static Kit.Opener tiny(Supplier<TinyStore> store) {
        return setup -> new TinySubject(setup, store.get());
    }

    private static Kit.Opener stamped(Function<StampedStore.Storage, StampedStore> store) {
        Map<Path, StampedStore.Storage> storages = new HashMap<>();
        return setup -> store.apply(storages.computeIfAbsent(setup.scratch(), first -> new StampedStore.Storage()))
                .open(setup);
    }

    private static Kit.Opener eager(Function<EagerStore.Journal, EagerStore> store) {
        Map<Path, EagerStore.Journal> journals = new HashMap<>();
        return setup -> store.apply(journals.computeIfAbsent(setup.scratch(), first -> new EagerStore.Journal()))
                .open(setup);
    }

    private static Kit.Opener silentOf(EagerStore.Kind kind) {
        return eager(journal -> new EagerStore(journal) {
            @Override
            void tell(Event event, long position) throws IOException {
                if (event.kind() != kind) {
                    super.tell(event, position);
                }
            }
        });
    }

    /** Whichever test fails, it names this mistake and no other. */
    private void expectOnly(Kit.Opener host, String advice) throws IllegalAccessException {
        assertThat(Kit.failures(host, scratch))
                .isNotEmpty()
                .allSatisfy(failure -> assertThat(failure).contains(advice));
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
        Kit.Opener host = tiny(() -> new TinyStore() {
            @Override
            boolean isTarget(Version found, Garbage garbage, int i) {
                return true;
            }
        });
        Kit.expectAdvice(
                host,
                HostContract::aRepeatedJobLeavesNewerVersionsAlone,
                scratch,
                "match the inserter as well as the place");
    }

    @Test
    void clearingAnyMarkIsCaught() {
        Kit.Opener host = tiny(() -> new TinyStore() {
            @Override
            boolean isTarget(Version found, Garbage garbage, int i) {
                return found.inserter() == garbage.inserter(i);
            }
        });
        Kit.expectAdvice(
                host,
                HostContract::aRepeatedUndeleteLeavesALaterDeleteAlone,
                scratch,
                "only if it is the target's deleter");
    }

    @Test
    void removingEveryOldVersionIsCaught() {
        Kit.Opener host = tiny(() -> new TinyStore() {
            @Override
            public synchronized void vacuum(Garbage garbage) {
                rows.values().forEach(row -> row.replaceAll(old -> old == null || old.deleter() != 0 ? null : old));
            }
        });
        Kit.expectAdvice(
                host,
                HostContract::snapshotsKeepSeeingTheirVersions,
                scratch,
                "remove only the version that a target names");
    }

    @Test
    void keepingDeadVersionsIsCaught() {
        Kit.expectAdvice(
                tiny(ignoring(Garbage.Action.REMOVE_DEAD)),
                HostContract::onlyVersionsThatSomebodySeesAreKept,
                scratch,
                "act on every target");
    }

    @Test
    void keepingAbortedInsertsIsCaught() {
        Kit.expectAdvice(
                tiny(ignoring(Garbage.Action.REMOVE_ABORTED)),
                HostContract::anAbortLeavesNoTrace,
                scratch,
                "handle Garbage.Action.REMOVE_ABORTED");
    }

    @Test
    void keepingAbortedMarksIsCaught() {
        Kit.expectAdvice(
                tiny(ignoring(Garbage.Action.UNDELETE)),
                HostContract::anAbortLeavesNoTrace,
                scratch,
                "clear the mark for Garbage.Action.UNDELETE");
    }

    @Test
    void keepingDroppedTablesIsCaught() {
        Kit.Opener host = tiny(() -> new TinyStore() {
            @Override
            public synchronized void destroy(int table) {}
        });
        Kit.expectAdvice(
                host, HostContract::aDroppedTableStaysForItsReadersAndThenGoes, scratch, "remove them in Host.destroy");
    }

    @Test
    void aMissingRedoIsCaught() {
        Kit.Opener host = tiny(() -> new TinyStore() {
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
        Kit.expectAdvice(host, HostContract::crashesLoseNoCommitAndLeakNothing, scratch, "Host.redo the rest");
    }

    @Test
    void parkingWhereOlderSnapshotsDoNotLookIsCaught() {
        Kit.Opener host = tiny(() -> new ParkingStore() {
            @Override
            public synchronized void park(Versions kept, long order) {
                super.park(kept, order - 1);
            }
        });
        Kit.expectAdvice(
                host,
                HostContract::parkedVersionsAreStillReadAndStillRemoved,
                scratch,
                "look among the parked versions for each snapshot");
    }

    @Test
    void keepingParkedVersionsIsCaught() {
        Kit.Opener host = tiny(() -> new ParkingStore() {
            @Override
            void removeParked(Garbage garbage, int i) {}
        });
        Kit.expectAdvice(
                host,
                HostContract::parkedVersionsAreStillReadAndStillRemoved,
                scratch,
                "in Host.vacuum, look among the parked versions too");
    }

    @Test
    void pruningWhatOlderReadersNeedIsCaught() {
        Kit.Opener host = tiny(() -> new ParkingStore() {
            @Override
            boolean mayGo(Horizon.Need need) {
                return need != Horizon.Need.ANYBODY;
            }
        });
        Kit.expectAdvice(host, HostContract::whatAHostPrunesNobodySees, scratch, "NOBODY needs it");
    }

    @Test
    void removingATombstoneAloneIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    void removeTombstone(NavigableMap<Long, String> versions, long timestamp) {
                        versions.remove(timestamp);
                    }
                }),
                "remove a tombstone together with all that it still hides");
    }

    @Test
    void aMissingSyncIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    void makeDurable(Runnable ownCommit) {
                        ownCommit.run();
                    }
                }),
                "calls Vacuum.sync before");
    }

    @Test
    void aSyncThatComesTooLateIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    void makeDurable(Runnable ownCommit) throws IOException {
                        ownCommit.run();
                        vacuum().sync();
                    }
                }),
                "calls Vacuum.sync before");
    }

    @Test
    void denyingACommitIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    public boolean hasCommitted(long timestamp) {
                        return false;
                    }
                }),
                "Host.hasCommitted must say yes");
    }

    @Test
    void inventingACommitIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    public boolean hasCommitted(long timestamp) {
                        return true;
                    }
                }),
                "Host.hasCommitted must say no");
    }

    @Test
    void aHoldThatDoesNotMoveIsNamed() throws Exception {
        expectOnly(
                stamped(storage -> new StampedStore(storage) {
                    @Override
                    Subject open(Setup setup) throws IOException {
                        super.open(setup);
                        vacuum().hold("last hour", Hold.Options.VOLATILE);
                        return this;
                    }

                    @Override
                    public void letTimePass() {}
                }),
                "the hold 'last hour'");
    }

    @Test
    void aSoundHostOfATimelinePasses() throws Exception {
        assertThat(Kit.failures(stamped(TimelineStore::new), scratch)).isEmpty();
    }

    @Test
    void aSoundHostThatWritesBeforeItsCommitPasses() throws Exception {
        assertThat(Kit.failures(eager(EagerStore::new), scratch)).isEmpty();
    }

    @Test
    void keepingAbortedTombstonesIsCaught() throws Exception {
        expectOnly(
                eager(journal -> new EagerStore(journal) {
                    @Override
                    List<Change> tombstone(int table, byte[] key, long locator) {
                        return List.of(Change.tombstone(table, key, locator));
                    }
                }),
                "An aborted delete's tombstone is left");
    }

    @Test
    void anUntoldRollbackIsCaught() throws Exception {
        expectOnly(silentOf(EagerStore.Kind.ROLL_BACK), "Timeline.rollBack");
    }

    @Test
    void anUntoldPrepareIsCaught() throws Exception {
        expectOnly(silentOf(EagerStore.Kind.PREPARE), "Timeline.prepare");
    }

    @Test
    void anUntoldDropIsCaught() throws Exception {
        expectOnly(silentOf(EagerStore.Kind.DROP), "Timeline.drop");
    }

    @Test
    void aReplayThatTellsNothingIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new TimelineStore(storage) {
                    @Override
                    public long replay(Timeline timeline, long from) {
                        return storage.log.size();
                    }
                }),
                "TimelineHost.replay must tell every event");
    }

    @Test
    void anOwnLogThatIsNotSyncedIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new TimelineStore(storage) {
                    @Override
                    void syncCommit() {}
                }),
                "sync the host's own log");
    }

    @Test
    void aTimelineThatIsNeverAdvancedIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new TimelineStore(storage) {
                    @Override
                    void advance() {}
                }),
                "call Timeline.advance");
    }

    @Test
    void aFloorThatStandsStillIsCaught() throws Exception {
        expectOnly(
                stamped(storage -> new TimelineStore(storage) {
                    @Override
                    void advance() throws IOException {
                        vacuum().timeline().advance(storage.log.size(), 0);
                    }
                }),
                "call Timeline.advance");
    }

    @Test
    void aCommitWithoutASyncIsCaught() {
        Kit.Opener host = setup -> new TinySubject(setup, new TinyStore()) {
            @Override
            void commit(Transaction transaction) throws IOException {
                transaction.commitWithoutSync();
            }
        };
        Kit.expectAdvice(
                host, HostContract::crashesLoseNoCommitAndLeakNothing, scratch, "commit with Transaction.commit");
    }

    @Test
    void keepingDeadIndexEntriesIsCaught() {
        Kit.Opener host = setup -> new IndexedStore() {
            @Override
            void remove(Entry entry, Garbage.Action action) {}
        }.open(setup);
        Kit.expectAdvice(host, HostContract::aSecondaryIndexAgreesWithItsTable, scratch, "entries of dead versions");
    }

    @Test
    void keepingAbortedIndexEntriesIsCaught() {
        Kit.Opener host = setup -> new IndexedStore() {
            @Override
            void remove(Entry entry, Garbage.Action action) {
                if (action == Garbage.Action.REMOVE_DEAD) {
                    super.remove(entry, action);
                }
            }
        }.open(setup);
        Kit.expectAdvice(host, HostContract::aSecondaryIndexAgreesWithItsTable, scratch, "entries of aborted writes");
    }

    @Test
    void removingTheEntriesOfEqualValuesIsCaught() {
        Kit.Opener host = setup -> new IndexedStore() {
            @Override
            void remove(Entry entry, Garbage.Action action) {
                entries.removeIf(other ->
                        other.row().equals(entry.row()) && other.value().equals(entry.value()));
            }
        }.open(setup);
        Kit.expectAdvice(
                host, HostContract::aSecondaryIndexAgreesWithItsTable, scratch, "remove only that of the version");
    }

    @Test
    void anIndexThatACrashLosesIsCaught() {
        Kit.Opener host = setup -> new IndexedStore() {
            @Override
            void rebuild() {}
        }.open(setup);
        Kit.expectAdvice(host, HostContract::aSecondaryIndexAgreesWithItsTable, scratch, "disagree after a crash");
    }

    @Test
    void aPassingRunLogsNothingAndLeavesLoggingAsItWas() throws Exception {
        List<String> heard = new ArrayList<>();
        Handler console = new StreamHandler() {
            @Override
            public synchronized void publish(LogRecord line) {
                heard.add(line.getMessage());
            }
        };
        Logger root = Logger.getLogger("");
        root.addHandler(console);
        try {
            assertThat(Kit.failures(tiny(TinyStore::new), scratch)).isEmpty();
            assertThat(Logger.getLogger("io.logvac").getUseParentHandlers()).isTrue();
        } finally {
            root.removeHandler(console);
        }
        assertThat(heard).isEmpty();
    }
}
