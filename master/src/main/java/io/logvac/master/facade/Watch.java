package io.logvac.master.facade;

import io.logvac.Setting;
import io.logvac.master.Master;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.checkpoint.CollectorFiles;
import io.logvac.master.host.LiveSettings;
import io.logvac.master.observe.StatusReporter;
import io.logvac.master.runtime.Supplies;
import io.logvac.master.space.Drainer;
import io.logvac.mvcc.Holds;
import io.logvac.mvcc.Readers;
import io.logvac.wal.Log;
import io.logvac.workers.Slots;
import java.time.Duration;

/** The step that publishes the status, and decides whether the store may rest. It goes on after the store has stopped. */
final class Watch {
    static final Duration REST = Duration.ofMillis(500);

    /** How long a status that changes by itself may wait, as that of a backlog does with its age. */
    private static final Duration CHANGING_REST = Duration.ofSeconds(2);

    /** A sleeping store looks this often for what nobody tells it, such as the host's wish for a checkpoint. */
    private static final Duration LONGEST_REST = Duration.ofSeconds(30);

    private final Background background;
    private final CollectorFiles files;
    private final Supplies supplies;
    private final LiveSettings settings;
    private final Readers readers;
    private final Holds holds;
    private final Master master;
    private final Checkpointer checkpointer;
    private final StatusReporter reporter;
    private final Drainer drainer;

    Watch(
            Background background,
            CollectorFiles files,
            Supplies supplies,
            LiveSettings settings,
            Readers readers,
            Holds holds,
            Master master,
            Checkpointer checkpointer,
            StatusReporter reporter,
            Drainer drainer) {
        this.drainer = drainer;
        this.background = background;
        this.files = files;
        this.supplies = supplies;
        this.settings = settings;
        this.readers = readers;
        this.holds = holds;
        this.master = master;
        this.checkpointer = checkpointer;
        this.reporter = reporter;
    }

    int doWork() {
        background.announce();
        reporter.doWork();
        boolean stopped = files.log().hasFailed();
        Slots slots = supplies.slots();
        if (stopped && slots != null) {
            slots.withdraw();
        }
        if (!stopped
                && (untilHoldIsDue() <= 0
                        || drainer.isAwaited()
                        || !supplies.budget().isOpen())) {
            background.idleness.stir();
        }
        background.idleness.review(!reporter.isSettled() || (!stopped && hasPending()));
        return 0;
    }

    Duration rest(Duration usual) {
        Duration most = reporter.isSettled() ? LONGEST_REST : CHANGING_REST;
        long millis = Math.min(background.idleness.rest(usual).toMillis(), most.toMillis());
        return Duration.ofMillis(
                Math.max(usual.toMillis(), files.log().hasFailed() ? millis : Math.min(millis, untilHoldIsDue())));
    }

    private long untilHoldIsDue() {
        return Math.max(0, holds.dueMillis()) - supplies.scheduler().epochMillis();
    }

    private boolean hasPending() {
        Log log = files.log();
        return log.durableLsa() < log.endLsa()
                || log.openBlockHasMvcc()
                || master.backlogBlocks() > 0
                || files.pinned().hasUnfinished(page -> true)
                || files.dropped().size() > 0
                || files.ledger().hasWork()
                || (supplies.reserveBytes() > 0 && !files.ledger().hasReserve())
                || files.shelf().hasWork()
                || checkpointer.hasWork()
                || (!settings.get(Setting.SNAPSHOT_MAX_AGE).isZero() && readers.hasSnapshots());
    }
}
