package io.logvac.io;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A call comes while the collector closes. What it does is a plain write, which the last checkpoint then reads. */
@JCStressTest
@Outcome(id = "true, true", expect = ACCEPTABLE, desc = "The call is let in, and closing waits for it.")
@Outcome(id = "false, false", expect = ACCEPTABLE, desc = "The call is refused.")
@Outcome(expect = FORBIDDEN, desc = "A call that returned is missing from the last checkpoint.")
@State
public class CloseRace {
    private final LifeCycle calls = new LifeCycle("closed");
    private boolean committed;

    @Actor
    public void client(ZZ_Result result) {
        result.r1 = calls.tryEnter();
        if (result.r1) {
            committed = true;
            calls.leave();
        }
    }

    @Actor
    public void closer(ZZ_Result result) {
        calls.beginClosing();
        calls.awaitCalls();
        result.r2 = committed;
    }
}
