package io.logvac.it.simulation;

import io.logvac.io.ManualScheduler;
import io.logvac.io.Scheduler;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Predicate;

/** The clock and the background tasks of one process. It knows which task is running, and which may. */
final class Tasks implements Scheduler {
    private static final int MAX_PAUSES = 300_000;
    private static final int STATUS_ODDS = 12;
    private static final int STALLED_PAUSES = 30;

    private final Run run;
    private final ManualScheduler manual;
    private final Deque<String> running = new ArrayDeque<>();
    private Predicate<String> allowed = name -> true;
    private String stalled;
    private int pauses;

    Tasks(Run run, long startMillis) {
        this.run = run;
        this.manual = new ManualScheduler(run.nextSeed(), startMillis);
        manual.stall(name -> !allowed.test(name) || (stalled != null && name.contains(stalled)));
    }

    @Override
    public Task start(String name, Duration rest, Step step) {
        return manual.start(name, rest, () -> {
            // The status is dear to make, and its real task rests longer than the others.
            if (name.endsWith("status") && !run.oneIn(STATUS_ODDS)) {
                return 0;
            }
            run.trace("step", name, running.size());
            running.push(name);
            try {
                int work = step.doWork();
                run.tally.add(Hit.COMPACTION_STEP_IN_BACKGROUND, name.endsWith("compactor") ? work : 0);
                run.tally.add(Hit.PACKED_IN_BACKGROUND, name.endsWith("packer") ? work : 0);
                return work;
            } finally {
                running.pop();
            }
        });
    }

    /** A caller waits for the tasks, so a stall ends after a while, and a wait that does not end is a failure. */
    @Override
    public void pause() {
        run.requireNoViolation();
        run.check(++pauses < MAX_PAUSES, () -> "a call waits for ever");
        stalled = pauses % STALLED_PAUSES == 0 ? null : stalled;
        manual.pause();
    }

    @Override
    public long nanoTime() {
        return manual.nanoTime();
    }

    @Override
    public long epochMillis() {
        return manual.epochMillis();
    }

    void advance(long millis) {
        manual.advance(Duration.ofMillis(millis));
    }

    void stepAny(int steps) {
        for (int i = 0; i < steps; i++) {
            manual.step();
        }
    }

    /** Steps each task that has a word in its name, and returns the work that they did. */
    int step(String word) {
        return manual.step(name -> name.contains(word));
    }

    /** Holds back the tasks that have a word in their name; null for none. */
    void stall(String word) {
        stalled = word;
    }

    /** Tells whether the innermost running task has a word in its name. */
    boolean isIn(String word) {
        return !running.isEmpty() && running.peek().contains(word);
    }

    /** Runs something during which only some tasks may be stepped. */
    void allowing(Predicate<String> names, Runnable work) {
        Predicate<String> before = allowed;
        allowed = names;
        try {
            work.run();
        } finally {
            allowed = before;
        }
    }
}
