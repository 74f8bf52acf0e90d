package io.logvac.it.simulation;

import io.logvac.RemovalListener;
import io.logvac.it.simulation.Model.Table;
import io.logvac.it.simulation.Model.Txn;
import io.logvac.it.simulation.Model.Version;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.List;

/** Checks that nothing goes that somebody can see, and that all that goes is told. A crash loses what is not flushed. */
final class Removals implements RemovalListener {
    private final World world;
    private final Run run;
    private final Model model;

    /** What was heard during recovery, before the model knew which commits are left. */
    private final List<Removal> early = new ArrayList<>();

    private final BitSet destroyed = new BitSet();
    private final BitSet destroyedAndFlushed = new BitSet();
    private final Deque<Integer> filesWithWorker = new ArrayDeque<>();

    Removals(World world) {
        this.world = world;
        this.run = world.run;
        this.model = world.model;
    }

    @Override
    public void versionRemoved(Removal removal) {
        run.trace("removed", World.text(removal.key()) + " " + removal.reason() + " of", removal.inserter());
        if (world.store == null) {
            early.add(removal);
            return;
        }
        judge(removal);
        if (world.tasks.isIn("worker")) {
            run.check(!destroyed.get(removal.fileId()), () -> "a worker is in the destroyed file " + removal.fileId());
            filesWithWorker.push(removal.fileId());
            world.workload.insideJob(world.sessions.tableOf(World.text(removal.key())));
            filesWithWorker.pop();
        }
    }

    @Override
    public void fileDestroyed(int fileId) {
        run.trace("destroyed", "file", fileId);
        run.check(!filesWithWorker.contains(fileId), () -> "file " + fileId + " is destroyed with a worker in it");
        run.tally.note(Hit.FILE_DESTROYED);
        destroyed.set(fileId);
    }

    @Override
    public void flush() {
        model.versions.forEach(version -> version.flushed = version.heard);
        destroyedAndFlushed.or(destroyed);
    }

    void forgetUnflushed() {
        model.versions.forEach(version -> version.heard = version.flushed);
        destroyed.and(destroyedAndFlushed);
    }

    void judgeEarly() {
        early.forEach(removal -> judge(removal).forEach(version -> version.flushed = true));
        early.clear();
    }

    /** Returns the versions that no session sees, and of whose removal nothing has been heard. */
    List<Version> untoldGarbage() {
        return model.versions.stream()
                .filter(version -> !version.heard && !version.maybeLost && (version.maker.aborted || version.isEnded()))
                .filter(version -> world.sessions.open.stream().noneMatch(client -> version.isSeenBy(client.txn)))
                .toList();
    }

    /** The versions of a dropped table are not told one by one. */
    void requireTold(List<Version> garbage) {
        for (Version version : garbage) {
            run.check(
                    !world.tuning.listens || version.heard || version.table.isEnded() || version.table.maker.aborted,
                    () -> "the listener never hears of " + version);
        }
    }

    void requireDroppedFilesTold() {
        for (Table table : model.tables) {
            run.check(
                    !world.tuning.listens || !table.isEnded() || destroyed.get(table.firstFileId),
                    () -> "the listener never hears that file " + table.firstFileId + " is destroyed");
        }
    }

    /** Returns the versions meant: several, if a transaction wrote the key more than once. */
    private List<Version> judge(Removal removal) {
        String key = World.text(removal.key());
        boolean aborted = removal.reason() == Reason.ABORTED;
        List<Version> meant = world.sessions.tableOf(key).rows.getOrDefault(key, List.of()).stream()
                .filter(version -> version.maker.id == removal.inserter())
                .filter(version -> aborted
                        || version.maker.aborted
                        || (version.ender != null && version.ender.id == removal.deleter()))
                .toList();
        // A write that failed halfway is in the log and not in the model.
        run.check(aborted || !meant.isEmpty(), () -> "a version of " + key + " is removed that nobody has ended");
        for (Version version : meant) {
            if (aborted) {
                run.check(version.maker.aborted, () -> version + " is removed as aborted");
            } else if (!version.maker.aborted && !version.maker.equals(version.ender)) {
                requireDead(version, removal.reason());
            }
            run.tally.note(
                    version.heard
                            ? Hit.VERSION_REMOVED_TWICE
                            : aborted ? Hit.ABORTED_INSERT_REMOVED : Hit.VERSION_REMOVED);
            version.heard = true;
        }
        return meant;
    }

    private void requireDead(Version version, Reason reason) {
        run.check(!version.isSeenBy(new Txn(model.now())), () -> version + " is removed while it is live");
        run.check(version.superseded == (reason == Reason.SUPERSEDED), () -> version + " is removed as " + reason);
        String hold = world.holds.keeperOf(version.ender.commit);
        run.check(hold == null, () -> version + " is removed while " + hold + " keeps it");
        for (Sessions.Client client : world.sessions.open) {
            run.check(
                    !version.isSeenBy(client.txn) || world.sessions.hasExpired(client),
                    () -> version + " is removed while a snapshot sees it");
            run.tally.add(Hit.VERSION_REMOVED_UNDER_OLDER_READER, client.txn.sees(version.ender) ? 0 : 1);
        }
        // The version is gone for good, so no crash may undo its delete.
        model.noteDurable(version.ender.commit);
    }
}
