package io.logvac.engine.collect;

import io.logvac.Versions;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/**
 * Chooses the versions of a parked batch, which is in key order, that are worth shelving, and which of them share pages.
 *
 * <p>Of many readers, the oldest sees only the versions that were made before it began. If those lie together, its scan reads fewer pages.
 */
final class ShelfPlan {
    private static final int AGES = 4;

    /** The borders between the ages come from so many versions. */
    private static final int SAMPLE = 64;

    private final Versions kept;
    private final BitSet chosen = new BitSet(0);

    /** A move is not worth a read. Nor is it if a neighbour by key has ended in the same page: rows that end in order empty their pages anyway. */
    ShelfPlan(Heap heap, Versions kept, BitSet parked) {
        this.kept = kept;
        for (int target = parked.nextSetBit(0); target >= 0; target = parked.nextSetBit(target + 1)) {
            int page = pageOf(target);
            if ((target == 0 || pageOf(target - 1) != page)
                    && (target + 1 == kept.size() || pageOf(target + 1) != page)
                    && heap.file().isResident(page)) {
                chosen.set(target);
            }
        }
    }

    /** Returns the chosen versions, as one group or as some of about equal size, the oldest inserters first. */
    List<BitSet> groups(boolean byAge) {
        if (!byAge || chosen.cardinality() < SAMPLE) {
            return List.of(chosen);
        }
        long[] sample = new long[SAMPLE];
        Arrays.setAll(sample, place -> kept.inserter((int) ((long) place * kept.size() / SAMPLE)));
        Arrays.sort(sample);
        List<BitSet> groups = Stream.generate(BitSet::new).limit(AGES).toList();
        for (int target = chosen.nextSetBit(0); target >= 0; target = chosen.nextSetBit(target + 1)) {
            int age = 0;
            while (age + 1 < AGES && kept.inserter(target) >= sample[(age + 1) * SAMPLE / AGES]) {
                age++;
            }
            groups.get(age).set(target);
        }
        return groups;
    }

    private int pageOf(int target) {
        return HeapPage.pageOf(kept.locator(target));
    }
}
