package io.logvac.testkit;

/** What the kit tells a host's author: what it saw, and what to do. */
final class Advice {
    static final String ADAPTER =
            "A commit is not read back, and no job has run: in the Subject, have read() see every commit that has returned, and nothing else";
    static final String RESTART =
            "A row is wrong after a clean restart: Host.checkpoint must save all up to its cut, and Host.restore load it";
    static final String HELD =
            "Garbage is left after drain(), since the host keeps it back: close each snapshot and end each writer that the kit has ended, and move a hold or a clock of your own in Subject.letTimePass. It is kept by ";
    static final String LOST = "A version that a snapshot sees is gone: in Host.vacuum, remove only the version"
            + " that a target names, and take each reader's snapshot from the Vacuum";
    static final String LEAK = "Garbage is left after drain(): log a Change for every version that a write makes"
            + " or ends, and act on every target in Host.vacuum";
    static final String REPEAT =
            "A job that ran twice harmed a newer version: in Host.vacuum, match the" + " inserter as well as the place";
    static final String REPEATED_UNDELETE = "A repeated UNDELETE cleared another transaction's mark: in"
            + " Host.vacuum, clear a mark only if it is the target's deleter";
    static final String ABORTED_INSERT =
            "An aborted insert is left: handle Garbage.Action.REMOVE_ABORTED in Host.vacuum";
    static final String ABORTED_TOMBSTONE =
            "An aborted delete's tombstone is left: if it is stored before the commit, log a Change.insert for it beside the Change.tombstone, so that it comes as Garbage.Action.REMOVE_ABORTED";
    static final String ABORTED_DELETE = "An aborted delete took effect once its id was forgotten: clear the"
            + " mark for Garbage.Action.UNDELETE in Host.vacuum, and keep the version";
    static final String DROP =
            "A dropped table's versions are left: call Transaction.dropFile or Timeline.drop, and remove them in Host.destroy";
    static final String EARLY_DROP =
            "A dropped table went while a snapshot could see it: remove it in Host.destroy, and no sooner";
    static final String RESURRECTED =
            "Garbage is left after a crash: Host.checkpoint must make the work of Host.vacuum durable";
    static final String PARKED_LOST = "An older snapshot misses a version after Host.park: look among the parked"
            + " versions for each snapshot whose commitOrder() is below the highest seenBefore so far";
    static final String PARKED_LEAK =
            "A version that an older snapshot kept is left: in Host.vacuum, look among the parked versions too";
    static final String PRUNED = "A version that a snapshot sees is gone, and no job has run: remove a version"
            + " yourself only if a Horizon says that NOBODY needs it";
    static final String MOVED_LOST =
            "A snapshot misses a version after packing: in Packer.pack, have the index lead to the"
                    + " new place before the old one is freed, and move the versions that have a deleter too";
    static final String MOVED_LEAK =
            "A version that was kept for a reader is left after packing: in Packer.pack, change"
                    + " a version's locator only through Mover.move, so that vacuum hears of its new place";
    static final String MOVE_UNDONE = "A crash while packing lost a row or brought one back: log each move, and redo it"
            + " with its delete mark as it was at the move, since vacuum does not log that it clears one";
    static final String BOOKS = "The books still have garbage after drain(): note in Books.addEnded each mark that is"
            + " cleared and each ended version that is removed";

    static final String COMMIT_ORDER =
            "A snapshot is wrong about writers that committed in another order than they began: order versions and readers by the commit, and not by a writer's start";
    static final String TOMBSTONE =
            "A deleted row came back, since its tombstone went before an older version's job had run: in Host.vacuum, remove a tombstone together with all that it still hides";
    static final String SAVEPOINT =
            "A rollback to a savepoint lost a row or left garbage: call Timeline.rollBack with the position of the first change that goes, so that vacuum takes back those from there on. A Transaction cannot take a change back, so log none before it is final";
    static final String REDO =
            "A commit in logvac's log is wrong after a crash: Host.checkpoint saves all up to its cut, and Host.redo the rest, whatever its outcome";
    static final String CHECKPOINT_SYNC =
            "A loss of power undid what a checkpoint had saved, though a death of the process does not: in Host.checkpoint, sync each file that was written, and the folder of each new one";
    static final String LOG_SYNC =
            "A crash lost a commit or left its garbage, since logvac's log was not synced in time: commit with Transaction.commit. A host with its own log calls Vacuum.sync before a write can be durable there, or is a TimelineHost";
    static final String DENIED_COMMIT =
            "A commit that had returned counts as aborted after a crash, though logvac's log was synced for it: Host.hasCommitted must say yes to each commit in the host's own log. A host with no such log commits with Transaction.commit";
    static final String INVENTED_COMMIT =
            "A transaction that never committed took effect after a crash: Host.hasCommitted must say no unless the commit is in the host's own log";
    static final String NOT_ADVANCED =
            "Garbage is left after drain(), since the timeline lags: tell it of each commit and abort, and call Timeline.advance with the end of the host's log and a floor at the last commit, at the latest in Subject.letTimePass";
    static final String REPLAY =
            "A commit is wrong, or its garbage left, after a crash that kept the host's log: TimelineHost.replay must tell every event from its position on, as it was told before, and return the end of that log";
    static final String OWN_LOG_SYNC =
            "A loss of power lost a commit that had returned, though a death of the process does not: sync the host's own log before the commit returns, and before Timeline.advance passes it";
    static final String PREPARED =
            "A prepared writer did not wait for its decision across a crash: call Timeline.prepare, also in the replay, keep its writes, and take it up again after the restart";
    static final String DURABLE =
            "A crash in the middle of a job or a checkpoint lost a commit, or showed half of one: mark the cut while no write is half made, and overwrite nothing that the last checkpoint needs";
    static final String SPACE =
            "The disk keeps growing under updates, though the dead versions are gone: in Host.vacuum, free their space or use it again. If the host frees only in large pieces, say so in Subject.unfreedBytes";
    static final String INDEX_WRONG =
            "The index and the table disagree: give each version its own entry, remove only that of the version which a target names, and check each entry against the snapshot";
    static final String INDEX_LEAK =
            "The index has entries of dead versions: remove a version's entry with it in Host.vacuum";
    static final String INDEX_ABORTED =
            "The index has entries of aborted writes: remove the entry for Garbage.Action.REMOVE_ABORTED too";
    static final String INDEX_CRASH =
            "The index and the table disagree after a crash: save both at the same cut, and redo the index's changes too";

    private Advice() {}
}
