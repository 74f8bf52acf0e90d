package io.logvac.bench.trial;

import io.logvac.bench.machine.Scratch;
import io.logvac.harness.process.TemporaryFolder;
import java.io.IOException;
import java.util.EnumMap;
import java.util.Map;

/** Runs one system through one workload: the same steps, clock and checks for all. */
public final class Procedure {
    private final Scratch scratch;

    /** Creates one whose trials live in a scratch folder. */
    public Procedure(Scratch scratch) {
        this.scratch = scratch;
    }

    /** Returns what a run measured, or throws if its result is wrong. */
    public Map<Figure, Double> run(Contestant contestant, Workload workload) throws IOException {
        try (TemporaryFolder folder = scratch.newFolder();
                Trial trial = contestant.start(workload, folder.path())) {
            return measure(trial, workload);
        } catch (IOException e) {
            throw new IOException(contestant.name() + " failed in " + workload.name() + ": " + e.getMessage(), e);
        }
    }

    private Map<Figure, Double> measure(Trial trial, Workload workload) throws IOException {
        Map<Figure, Double> figures = new EnumMap<>(Figure.class);
        trial.load();
        figures.put(Figure.LOADED_SIZE, (double) trial.dataBytes());
        trial.openSnapshot();
        makeGarbage(trial, workload);
        if (workload.measuresSize()) {
            figures.put(Figure.WRITTEN_SIZE, (double) trial.dataBytes());
            trial.shrink();
            figures.put(Figure.HELD_SIZE, (double) trial.dataBytes());
            figures.put(Figure.HELD_LOG, (double) trial.logBytes());
            check(trial.snapshotIsRight(), "the snapshot does not see the rows that were loaded");
        } else {
            trial.flush();
            scratch.quiesce();
        }
        check(trial.hasGarbage(), "there is no garbage to collect");

        long start = System.nanoTime();
        trial.releaseAndCollect();
        long collected = System.nanoTime();
        trial.settle();
        long settled = System.nanoTime();

        if (!workload.measuresSize()) {
            figures.put(Figure.COLLECTED, (collected - start) / 1e9);
            figures.put(Figure.SETTLED, (settled - start) / 1e9);
        }
        figures.put(Figure.SETTLED_SIZE, (double) trial.dataBytes());
        check(!trial.hasGarbage(), "garbage is left");
        check(trial.rowsAreRight(), "the live rows are wrong");
        trial.finish(figures);
        return figures;
    }

    /** Runs a workload's transactions. */
    public void makeGarbage(Trial trial, Workload workload) throws IOException {
        long keys = workload.transactionRows() * workload.step();
        for (int pass = 1; pass <= workload.passes(); pass++) {
            for (long from = 0; from < workload.span(); from += keys) {
                scratch.requireRunning();
                trial.change(from, Math.min(workload.span(), from + keys), pass);
            }
            if (workload.measuresSize()) {
                trial.afterPass();
            }
        }
    }

    private static void check(boolean holds, String otherwise) throws IOException {
        if (!holds) {
            throw new IOException(otherwise);
        }
    }
}
