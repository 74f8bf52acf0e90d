package io.logvac.master.pack;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.LongPredicate;

/**
 * Chooses the regions to pack. For the driver's thread.
 *
 * <p>Writers use most thin room again, and what is dying now is soon gone by itself. Moving either would be wasted. So a
 * busy store packs only regions that are mostly empty and have stopped dying, and beyond those as much as keeps its waste
 * within a budget. An idle one packs all that is thin.
 */
final class Planner {
    /** A busy store may waste this much in thin regions, and an eighth of what it uses. */
    private static final long BUDGET_BYTES = 16 << 20;

    private static final int BUDGET_DIVISOR = 8;

    /** A region is watched for this many delays. If it is still dying then, its gain must last for the second. */
    private static final int PATIENCE = 5;

    private static final int LASTING = 15;

    private static final Comparator<Candidate> BEST_FIRST =
            Comparator.comparingDouble(Candidate::gain).reversed();

    private final Bookshelf shelf;

    Planner(Bookshelf shelf) {
        this.shelf = shelf;
    }

    /** Returns all thin regions, best first. Its cost follows those that vacuum has been in since they were packed. */
    List<Candidate> thin(long nowNanos, LongPredicate hasCommitted) {
        List<Candidate> found = new ArrayList<>();
        for (PartBooks books : shelf.wanting) {
            books.review(nowNanos, hasCommitted, found);
        }
        found.removeIf(candidate -> !candidate.books().isComplete());
        found.sort(BEST_FIRST);
        return found;
    }

    /** Returns those of some thin regions that a busy store packs now. */
    List<Candidate> whileBusy(List<Candidate> thin, long delayNanos) {
        long excess = thin.stream().mapToLong(Candidate::wasteBytes).sum() - BUDGET_BYTES;
        if (excess > 0) {
            excess -= shelf.totals(file -> false).usedBytes / BUDGET_DIVISOR;
        }
        List<Candidate> chosen = new ArrayList<>();
        for (Candidate candidate : thin) {
            boolean isQuiet = candidate.quietNanos() >= PATIENCE * delayNanos;
            boolean diesSlowly = candidate.waitedNanos() >= PATIENCE * delayNanos
                    && candidate.lastsNanos() >= (double) LASTING * delayNanos;
            if ((isQuiet && candidate.gain() >= 1) || (excess > 0 && (isQuiet || diesSlowly))) {
                chosen.add(candidate);
                excess -= candidate.wasteBytes();
            }
        }
        return chosen;
    }
}
