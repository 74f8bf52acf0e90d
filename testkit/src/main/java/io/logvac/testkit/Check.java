package io.logvac.testkit;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumSet;
import org.jspecify.annotations.Nullable;
import org.opentest4j.AssertionFailedError;
import org.opentest4j.TestAbortedException;

/**
 * The kit's checks, each of which takes for granted what those before it show. One mistake fails many, and only the first
 * of them knows which it is. So a check that fails runs the earlier ones, and gives the advice of the first that fails.
 */
enum Check {
    READ_BACK,
    PRUNING,
    RESTART,
    REMOVAL,
    WATERMARK,
    PARKING,
    SNAPSHOTS,
    LONG_READER,
    COMMIT_ORDER,
    ABORT,
    REPEATED_REMOVAL,
    REPEATED_UNDELETE,
    TOMBSTONE,
    DROP,
    SAVEPOINT,
    REDO,
    CHECKPOINT,
    ACKNOWLEDGED,
    IN_DOUBT,
    PREPARED,
    PACKING,
    CRASH_WHILE_PACKING,
    CRASH_AFTER_PARKING,
    CRASH_AFTER_PRUNING,
    CHURN,
    RANDOM_CRASHES,
    INDEX;

    /** Runs this check, in folders of its own under {@code scratch}. */
    void run(Rig.Opener host, Path scratch) throws IOException {
        try {
            runAlone(host, scratch);
        } catch (TestAbortedException notForThisHost) {
            throw notForThisHost;
        } catch (AssertionError | IOException | RuntimeException symptom) {
            for (Check earlier : EnumSet.range(READ_BACK, this)) {
                Throwable mistake = earlier == this ? null : earlier.failureOf(host, scratch);
                if (mistake != null) {
                    AssertionFailedError failure = new AssertionFailedError(
                            mistake.getMessage() + ". A simpler check found this; fix it first.", mistake);
                    failure.addSuppressed(symptom);
                    throw failure;
                }
            }
            throw symptom;
        }
    }

    private @Nullable Throwable failureOf(Rig.Opener host, Path scratch) {
        try {
            runAlone(host, scratch);
            return null;
        } catch (TestAbortedException notForThisHost) {
            return null;
        } catch (AssertionError | IOException | RuntimeException failure) {
            return failure;
        }
    }

    private void runAlone(Rig.Opener host, Path scratch) throws IOException {
        Path folder = Files.createTempDirectory(Files.createDirectories(scratch), name());
        try (QuietLog log = QuietLog.open()) {
            try (Rig rig = new Rig(host, folder, name().length(), compareTo(PACKING) >= 0)) {
                scenario().play(rig);
            } catch (AssertionError | IOException | RuntimeException failure) {
                log.attachTo(failure);
                throw failure;
            }
        }
    }

    private Scenario scenario() {
        return switch (this) {
            case READ_BACK -> ReadChecks::readBack;
            case PRUNING -> ReadChecks::pruning;
            case RESTART -> ReadChecks::restart;
            case REMOVAL -> ReadChecks::removal;
            case WATERMARK -> ReadChecks::belowTheWatermark;
            case PARKING -> ReadChecks::parking;
            case SNAPSHOTS -> ReadChecks::snapshots;
            case LONG_READER -> ReadChecks::longReader;
            case COMMIT_ORDER -> ReadChecks::commitOrder;
            case ABORT -> JobChecks::abort;
            case REPEATED_REMOVAL -> JobChecks::repeatedRemoval;
            case REPEATED_UNDELETE -> JobChecks::repeatedUndelete;
            case TOMBSTONE -> JobChecks::tombstone;
            case DROP -> JobChecks::drop;
            case SAVEPOINT -> JobChecks::savepoint;
            case REDO -> CrashChecks::redo;
            case CHECKPOINT -> CrashChecks::checkpoint;
            case ACKNOWLEDGED -> CrashChecks::acknowledged;
            case IN_DOUBT -> CrashChecks::inDoubt;
            case PREPARED -> CrashChecks::prepared;
            case PACKING -> SpaceChecks::packing;
            case CRASH_WHILE_PACKING -> SpaceChecks::crashWhilePacking;
            case CRASH_AFTER_PARKING -> CrashChecks::afterParking;
            case CRASH_AFTER_PRUNING -> CrashChecks::afterPruning;
            case CHURN -> SpaceChecks::churn;
            case RANDOM_CRASHES -> CrashChecks::atRandom;
            case INDEX -> IndexChecks::run;
        };
    }

    private interface Scenario {
        void play(Rig rig) throws IOException;
    }
}
