package io.logvac.master;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.io.Scheduler;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.Readers;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.time.Duration;

/** Fails the snapshots that are past a limit on their age or on what they pin. Guarded by the master. */
final class SnapshotLimits {
    private final Log log;
    private final PinnedList pinned;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final Readers readers;

    SnapshotLimits(Log log, PinnedList pinned, Scheduler scheduler, LiveSettings settings, Readers readers) {
        this.log = log;
        this.pinned = pinned;
        this.scheduler = scheduler;
        this.settings = settings;
        this.readers = readers;
    }

    /** Returns how many snapshots it failed. */
    int enforce(long watermark, long waitingBlocks) {
        Duration maxAge = settings.get(Setting.SNAPSHOT_MAX_AGE);
        long maxBytes = settings.get(Setting.SNAPSHOT_MAX_PINNED_BYTES);
        if (maxAge.isZero() && maxBytes == 0) {
            return 0;
        }
        long keptLogBytes = settings.get(Setting.MODE) == Mode.WATERMARK
                ? waitingBlocks * log.geometry().blockBytes()
                : 0;
        long nowMillis = scheduler.epochMillis();
        // Asked outside the readers' lock, so that new snapshots seldom wait for the pinned list.
        boolean anyTooLarge =
                maxBytes > 0 && (keptLogBytes > maxBytes || pinned.mayHaveGroupOver(maxBytes - keptLogBytes));
        return readers.expire(
                snapshot -> {
                    if (!maxAge.isZero() && nowMillis - snapshot.sinceMillis() > maxAge.toMillis()) {
                        return "was open for more than the limit of " + maxAge.toMillis() + " ms (snapshot.max-age)";
                    }
                    long bytes = !anyTooLarge
                            ? 0
                            : pinned.amountOf(snapshot.key()).bytes()
                                    + (snapshot.oldestId() <= watermark ? keptLogBytes : 0);
                    return bytes > maxBytes
                            ? "pinned " + bytes + " bytes, more than the limit of " + maxBytes
                                    + " (snapshot.max-pinned-bytes)"
                            : null;
                },
                anyTooLarge);
    }
}
