package io.logvac.testkit;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * What every host must do. Extend it and implement {@link #open}; JUnit runs the rest. The tests run on a simulated disk
 * and one thread, so a failure repeats, and its message says what to fix. A test of something that the {@link Subject}
 * does not offer is skipped.
 */
public abstract class HostContract {
    /** For JUnit. */
    protected HostContract() {}

    /** Opens the host, or reopens it, with the collector that {@code setup} describes. */
    protected abstract Subject open(Setup setup) throws IOException;

    /** Commits are read back, also after a restart. */
    @Test
    public void commitsAreReadBack(@TempDir Path scratch) throws IOException {
        Check.READ_BACK.run(this::open, scratch);
        Check.RESTART.run(this::open, scratch);
    }

    /** Vacuum runs between all steps, with three snapshots over one row that end out of order. */
    @Test
    public void snapshotsKeepSeeingTheirVersions(@TempDir Path scratch) throws IOException {
        Check.WATERMARK.run(this::open, scratch);
        Check.SNAPSHOTS.run(this::open, scratch);
    }

    /** Updates and deletes leave nothing behind, and a long reader keeps one old version a row. */
    @Test
    public void onlyVersionsThatSomebodySeesAreKept(@TempDir Path scratch) throws IOException {
        Check.REMOVAL.run(this::open, scratch);
        Check.LONG_READER.run(this::open, scratch);
    }

    /** Writers commit in another order than they began, with readers in between. */
    @Test
    public void writersMayCommitInAnyOrder(@TempDir Path scratch) throws IOException {
        Check.COMMIT_ORDER.run(this::open, scratch);
    }

    /** Readers of three ages keep updated and deleted rows, of which the host hears in {@code Host.park}. */
    @Test
    public void parkedVersionsAreStillReadAndStillRemoved(@TempDir Path scratch) throws IOException {
        Check.PARKING.run(this::open, scratch);
        Check.CRASH_AFTER_PARKING.run(this::open, scratch);
    }

    /** One row is written so often, with no job in between, that a host which asks a {@code Horizon} prunes it. */
    @Test
    public void whatAHostPrunesNobodySees(@TempDir Path scratch) throws IOException {
        Check.CRASH_AFTER_PRUNING.run(this::open, scratch);
    }

    /** Deletes leave every fourth row, and a reader keeps half of those, which a host with {@code Books} then moves. */
    @Test
    public void packedVersionsAreStillReadAndStillRemoved(@TempDir Path scratch) throws IOException {
        Check.PACKING.run(this::open, scratch);
    }

    /** The rows that move have had a delete aborted. The power goes when the moves are in the log, and in no checkpoint. */
    @Test
    public void aCrashWhilePackingLosesNothing(@TempDir Path scratch) throws IOException {
        Check.CRASH_WHILE_PACKING.run(this::open, scratch);
    }

    /** The same rows are written again and again, and the simulated disk stops growing. */
    @Test
    public void theSpaceOfDeadVersionsComesBack(@TempDir Path scratch) throws IOException {
        Check.CHURN.run(this::open, scratch);
    }

    /** An abort only marks the id, which is forgotten once vacuum has cleaned up after it. */
    @Test
    public void anAbortLeavesNoTrace(@TempDir Path scratch) throws IOException {
        Check.ABORT.run(this::open, scratch);
    }

    /** An insert, an update and a delete are taken back, and their transaction commits. */
    @Test
    public void aRollbackToASavepointKeepsWhatItRestores(@TempDir Path scratch) throws IOException {
        Check.SAVEPOINT.run(this::open, scratch);
    }

    /** The second run comes after the key has been written again, perhaps in the same place. */
    @Test
    public void aRepeatedJobLeavesNewerVersionsAlone(@TempDir Path scratch) throws IOException {
        Check.REPEATED_REMOVAL.run(this::open, scratch);
    }

    /** The second run comes after another transaction has deleted the row for good. */
    @Test
    public void aRepeatedUndeleteLeavesALaterDeleteAlone(@TempDir Path scratch) throws IOException {
        Check.REPEATED_UNDELETE.run(this::open, scratch);
    }

    /** The job for a row's delete runs before that for an earlier update. */
    @Test
    public void aDeletedRowStaysDeletedWhenJobsRunOutOfOrder(@TempDir Path scratch) throws IOException {
        Check.TOMBSTONE.run(this::open, scratch);
    }

    /** The table has a backlog when it is dropped. An aborted drop changes nothing. */
    @Test
    public void aDroppedTableStaysForItsReadersAndThenGoes(@TempDir Path scratch) throws IOException {
        Check.DROP.run(this::open, scratch);
    }

    /** The crash comes after a sync of the log, and after a checkpoint. */
    @Test
    public void whatIsLoggedOrCheckpointedOutlastsACrash(@TempDir Path scratch) throws IOException {
        Check.REDO.run(this::open, scratch);
        Check.CHECKPOINT.run(this::open, scratch);
    }

    /** The crash comes before a commit, at each of its steps, and just after it. */
    @Test
    public void aCrashAroundACommitKeepsItsOutcome(@TempDir Path scratch) throws IOException {
        Check.ACKNOWLEDGED.run(this::open, scratch);
        Check.IN_DOUBT.run(this::open, scratch);
    }

    /** Prepared writers are decided after a restart. */
    @Test
    public void aPreparedWriterWaitsAcrossACrash(@TempDir Path scratch) throws IOException {
        Check.PREPARED.run(this::open, scratch);
    }

    /** The power goes at random I/O steps of commits, jobs and checkpoints. */
    @Test
    public void crashesLoseNoCommitAndLeakNothing(@TempDir Path scratch) throws IOException {
        Check.RANDOM_CRASHES.run(this::open, scratch);
    }

    /** Each snapshot finds the same rows through the index, also after crashes, and dead and aborted entries go. */
    @Test
    public void aSecondaryIndexAgreesWithItsTable(@TempDir Path scratch) throws IOException {
        Check.INDEX.run(this::open, scratch);
    }
}
