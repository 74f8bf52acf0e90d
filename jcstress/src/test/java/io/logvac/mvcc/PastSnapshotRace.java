package io.logvac.mvcc;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import io.logvac.SnapshotTooOldException;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A snapshot from before a committed delete is asked for while the master sends that delete out. */
@JCStressTest
@Outcome(id = "true, false", expect = ACCEPTABLE, desc = "The snapshot is granted, and keeps the version.")
@Outcome(id = "false, true", expect = ACCEPTABLE, desc = "The snapshot is too old, and the version goes.")
@Outcome(expect = FORBIDDEN, desc = "A granted snapshot loses its version, or a refused one keeps it.")
@State
public class PastSnapshotRace {
    private static final long INSERTER = 1;
    private static final long DELETER = 2;

    private final Readers readers = NoDisk.readers(NoDisk.transactions(DELETER + 1));

    @Actor
    public void reader(ZZ_Result result) {
        try {
            result.r1 = !readers.snapshotAt("reader", INSERTER).point().hasCommitted(DELETER);
        } catch (SnapshotTooOldException refused) {
            result.r1 = false;
        }
    }

    @Actor
    public void master(ZZ_Result result) {
        result.r2 = readers.pictureFor(DELETER + 1).isDead(INSERTER, DELETER);
    }
}
