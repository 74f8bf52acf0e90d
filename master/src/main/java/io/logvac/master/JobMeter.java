package io.logvac.master;

import io.logvac.Status;
import io.logvac.io.Scheduler;
import io.logvac.workers.Job;
import java.util.Iterator;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.HdrHistogram.Histogram;

/** Counts what jobs did, and how long blocks waited for them. Guarded by the master. */
final class JobMeter {
    private static final int MAX_ARRIVALS = 1024;

    private final Scheduler clock;
    private final Histogram jobNanos = new Histogram(2);
    private final Histogram lagNanos = new Histogram(2);
    /** When each run of blocks entered vacuum data, by its first block. */
    private final TreeMap<Long, Long> arrivals = new TreeMap<>();

    private volatile long removed;
    private long undeleted;
    private long skipped;
    private long blocks;
    private long failures;
    private Status.Spent spent = new Status.Spent(0, 0, 0, 0);

    JobMeter(Scheduler clock) {
        this.clock = clock;
        arrivals.put(0L, clock.nanoTime());
    }

    void arrived(long firstBlock, long firstUnvacuumed) {
        arrivals.put(firstBlock, clock.nanoTime());
        arrivals.headMap(Objects.requireNonNull(arrivals.floorKey(firstUnvacuumed)))
                .clear();
        if (arrivals.size() > MAX_ARRIVALS) {
            // Every other run joins the one before it, which can only overstate a wait.
            for (Iterator<Long> runs = arrivals.keySet().iterator(); runs.hasNext(); ) {
                runs.next();
                if (runs.hasNext()) {
                    runs.next();
                    runs.remove();
                }
            }
        }
    }

    long waitedNanos(long block) {
        Map.Entry<Long, Long> arrival = arrivals.floorEntry(block);
        return arrival == null ? 0 : clock.nanoTime() - arrival.getValue();
    }

    void finished(Job.Report report) {
        jobNanos.recordValue(report.nanos());
        long more = removed + report.removed();
        removed = more;
        undeleted += report.undeleted();
        skipped += report.skipped();
        Job.Spent job = report.spent();
        spent = new Status.Spent(
                spent.readNanos() + job.readNanos(),
                spent.sortNanos() + job.sortNanos(),
                spent.hostNanos() + job.hostNanos(),
                spent.waitNanos() + report.nanos() - job.readNanos() - job.sortNanos() - job.hostNanos());
        failures += report.failure() == null && report.setAside().isEmpty() ? 0 : 1;
    }

    void vacuumed(long block) {
        blocks++;
        lagNanos.recordValue(waitedNanos(block));
    }

    Status.Totals totals(long made, long rebuilt, long filesDestroyed, long checkpoints, long writerDelayNanos) {
        return new Status.Totals(
                made,
                removed,
                undeleted,
                skipped,
                blocks,
                rebuilt,
                failures,
                filesDestroyed,
                checkpoints,
                writerDelayNanos,
                times(jobNanos),
                times(lagNanos));
    }

    Status.Spent spent() {
        return spent;
    }

    private static Status.Times times(Histogram histogram) {
        return new Status.Times(
                histogram.getTotalCount(),
                histogram.getValueAtPercentile(50),
                histogram.getValueAtPercentile(99),
                histogram.getMaxValue());
    }

    /** Returns how many versions have been handed to the host to remove. Any thread may ask. */
    long removedVersions() {
        return removed;
    }
}
