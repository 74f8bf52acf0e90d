package io.logvac.engine.page;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A frame is taken for another page while a reader pins it, who keeps the pin. */
@JCStressTest
@Outcome(
        id = {"true, false", "false, true"},
        expect = ACCEPTABLE,
        desc = "One of them gets the frame.")
@Outcome(expect = FORBIDDEN, desc = "The frame gets another page under its reader, or nobody gets it.")
@State
public class EvictionRace {
    private final Frame frame = new Frame(1);

    public EvictionRace() {
        frame.adopt(null, 0);
        frame.close();
    }

    @Actor
    public void reader(ZZ_Result result) {
        result.r1 = frame.pin();
    }

    @Actor
    public void evictor(ZZ_Result result) {
        result.r2 = frame.pinIfUnused() && frame.tryLock(true) && frame.claim();
    }
}
