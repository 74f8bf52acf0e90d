package io.logvac.engine.table;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import io.logvac.engine.page.BufferPool;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A write logs and then changes a page, while a checkpoint takes its cut. */
@JCStressTest
@Outcome(
        id = {"false, false", "true, true"},
        expect = ACCEPTABLE,
        desc = "The cut is before or after the write.")
@Outcome(expect = FORBIDDEN, desc = "The cut falls inside the write.")
@State
public class GateRace {
    private static final BufferPool POOL = new BufferPool(1 << 20, 512);

    private final Gate gate = new Gate(POOL, cause -> {});
    private boolean logged;
    private boolean changed;

    @Actor
    public void writer() {
        try {
            gate.pass(() -> {
                logged = true;
                changed = true;
            });
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Actor
    public void checkpoint(ZZ_Result result) {
        try {
            gate.closeFor(() -> {
                result.r1 = logged;
                result.r2 = changed;
            });
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
