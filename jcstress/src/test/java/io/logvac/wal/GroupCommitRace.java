package io.logvac.wal;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.III_Result;

/** Two commits ask for a sync. Neither may return before one that began after its record has ended. */
@JCStressTest
@Outcome(id = "0, 0, 1", expect = ACCEPTABLE, desc = "They share a sync.")
@Outcome(id = "0, 0, 2", expect = ACCEPTABLE, desc = "Each has its own, one after the other.")
@Outcome(expect = FORBIDDEN, desc = "A commit returns before it is durable, or two syncs overlap.")
@State
public class GroupCommitRace implements GroupCommit.Target {
    private final AtomicLong end = new AtomicLong();
    private final AtomicInteger syncing = new AtomicInteger();
    private final GroupCommit group = new GroupCommit(this);
    private volatile long durable;
    private int syncs;

    @Actor
    public void first(III_Result result) {
        result.r1 = commit();
    }

    @Actor
    public void second(III_Result result) {
        result.r2 = commit();
    }

    @Arbiter
    public void count(III_Result result) {
        result.r3 = syncs;
    }

    @Override
    public long durableLsa() {
        return durable;
    }

    @Override
    public void sync() {
        syncs += syncing.incrementAndGet() == 1 ? 1 : 100;
        durable = end.get();
        syncing.decrementAndGet();
    }

    /** Returns how far the log is short of this commit. */
    private int commit() {
        long lsa = end.incrementAndGet();
        try {
            group.sync(lsa);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return (int) Math.max(0, lsa - durable);
    }
}
