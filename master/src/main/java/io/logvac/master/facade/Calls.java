package io.logvac.master.facade;

import io.logvac.io.LifeCycle;
import io.logvac.wal.Step;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The calls that are in the collector, in the two kinds that closing refuses one after the other. Thread-safe.
 *
 * <p>A <em>change</em>, such as a commit, must end before the last checkpoint, which is to cover it. A <em>use</em> of
 * the files, such as a sync, must end before they close: the host may need it for that checkpoint.
 */
final class Calls {

    /** The body of a call that returns nothing. */
    @FunctionalInterface
    interface Action {
        void run() throws IOException;
    }

    final LifeCycle uses;
    private final LifeCycle changes;
    private final Idleness idleness;
    private final AtomicBoolean closing = new AtomicBoolean();

    /** The thread that takes the last checkpoint, in which the host may call anything. */
    private volatile @Nullable Thread closer;

    Calls(Path directory, Idleness idleness) {
        this.idleness = idleness;
        String refusal = "the collector of " + directory + " has been closed";
        uses = new LifeCycle(refusal);
        changes = new LifeCycle(refusal);
    }

    /** Tells the background work that there may be something to do, or to show. */
    void stir() {
        idleness.stir();
    }

    /** Admits a change, and returns what it must leave. */
    LifeCycle enterChange() {
        LifeCycle kind = Thread.currentThread().equals(closer) ? uses : changes;
        kind.enter();
        stir();
        return kind;
    }

    <T> T changeTo(Step<T> body) throws IOException {
        LifeCycle call = enterChange();
        try {
            return body.run();
        } finally {
            call.leave();
            stir();
        }
    }

    void change(Action action) throws IOException {
        changeTo(() -> {
            action.run();
            return true;
        });
    }

    <T> T use(Step<T> body) throws IOException {
        uses.enter();
        try {
            return body.run();
        } finally {
            uses.leave();
        }
    }

    /** Tells those who wait for the background work that it is ending. Returns true to the first caller only. */
    boolean beginClosing() {
        return !closing.getAndSet(true);
    }

    boolean isClosing() {
        return closing.get();
    }

    void endChanges() {
        changes.beginClosing();
        changes.awaitCalls();
        closer = Thread.currentThread();
    }

    void endUses() {
        uses.beginClosing();
        uses.awaitCalls();
    }
}
