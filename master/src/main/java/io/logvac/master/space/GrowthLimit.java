package io.logvac.master.space;

import io.logvac.Setting;
import io.logvac.io.Scheduler;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.host.LiveSettings;
import io.logvac.mvcc.TransactionTable;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Keeps a copy-on-write host from growing while a backlog is collected. A page that vacuum changes takes two places until
 * the next checkpoint, so its workers take one whenever that has come to a part of {@link Setting#CHECKPOINT_LOG_BYTES}.
 * Thread-safe.
 *
 * <p>It gives way to writers, whose pages would be written again and again, and to a caller who has asked for speed.
 */
public final class GrowthLimit {
    /** The other workers may go on for as much again while one takes the checkpoint. */
    private static final double SHARE = 0.4;

    private static final long QUIET_NANOS = Duration.ofMillis(300).toNanos();

    private final Checkpointer checkpointer;
    private final TransactionTable transactions;
    private final Scheduler scheduler;
    private final LiveSettings settings;
    private final AtomicInteger lifts = new AtomicInteger();
    private volatile long seenWrites = -1;
    private volatile long seenAtNanos;

    public GrowthLimit(
            Checkpointer checkpointer, TransactionTable transactions, Scheduler scheduler, LiveSettings settings) {
        this.checkpointer = checkpointer;
        this.transactions = transactions;
        this.scheduler = scheduler;
        this.settings = settings;
    }

    /** Tells whether the caller is to take a checkpoint. */
    public boolean isReached() {
        return lifts.get() == 0
                && checkpointer.growthBytes()
                        >= SHARE
                                * Math.max(
                                        Setting.CHECKPOINT_LOG_BYTES.defaultValue(),
                                        settings.get(Setting.CHECKPOINT_LOG_BYTES))
                && noteWrites();
    }

    /** Looks at the writers, and tells whether they have been quiet for a moment. A race here is harmless. */
    public boolean noteWrites() {
        long writes = transactions.now().nextId() + transactions.versionsMade();
        long now = scheduler.nanoTime();
        if (writes != seenWrites) {
            seenAtNanos = now;
            seenWrites = writes;
        }
        return now - seenAtNanos >= QUIET_NANOS;
    }

    /** Lifts the limit until {@link #restore}. */
    public void lift() {
        lifts.incrementAndGet();
    }

    public void restore() {
        lifts.decrementAndGet();
    }
}
