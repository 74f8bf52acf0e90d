package io.logvac.mvcc;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZZ_Result;

/** A snapshot is taken while a delete commits and the master takes its picture. */
@JCStressTest
@Outcome(id = "true, false, false", expect = ACCEPTABLE, desc = "The snapshot sees the version, and keeps it.")
@Outcome(id = "false, true, true", expect = ACCEPTABLE, desc = "The snapshot sees the delete, and the version goes.")
@Outcome(expect = FORBIDDEN, desc = "A version that is seen is dead or below the watermark, or an unseen one is kept.")
@State
public class SnapshotRace {
    private static final long INSERTER = 1;

    private final TransactionTable transactions = NoDisk.transactions(INSERTER + 1);
    private final Readers readers = NoDisk.readers(transactions);
    private final TransactionTable.Writer deleter = NoDisk.begin(transactions);

    @Actor
    public void reader(ZZZ_Result result) {
        result.r1 = !readers.snapshot("reader").point().hasCommitted(deleter.id());
    }

    @Actor
    public void writerAndMaster(ZZZ_Result result) {
        NoDisk.commit(deleter);
        Picture picture = readers.pictureFor(deleter.id() + 1);
        result.r2 = picture.isDead(INSERTER, deleter.id());
        result.r3 = deleter.id() < picture.watermark();
    }
}
