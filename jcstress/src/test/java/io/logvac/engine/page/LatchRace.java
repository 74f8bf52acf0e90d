package io.logvac.engine.page;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/** A page is loaded, shared and written again while another thread reads it. */
@JCStressTest
@Outcome(
        id = {"0, 0", "1, 1", "2, 2"},
        expect = ACCEPTABLE,
        desc = "The reader finds the page between two changes.")
@Outcome(expect = FORBIDDEN, desc = "The reader finds it half changed.")
@State
public class LatchRace {
    private final Latch latch = new Latch();
    private int header;
    private int body;

    @Actor
    public void writer() {
        long stamp = latch.lock(true);
        header++;
        body++;
        latch.share(stamp);
        latch.unlock();
        latch.lock(true);
        header++;
        body++;
        latch.unlock();
    }

    @Actor
    public void reader(II_Result result) {
        latch.lock(false);
        result.r1 = header;
        result.r2 = body;
        latch.unlock();
    }
}
