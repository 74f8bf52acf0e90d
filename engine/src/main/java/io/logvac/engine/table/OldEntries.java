package io.logvac.engine.table;

import io.logvac.Horizon;
import io.logvac.Vacuum;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.FullLeaf;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Tells which entries of a leaf only older readers need, without reading a version. For one batch or one write. */
public class OldEntries implements FullLeaf.Valet {
    private final Vacuum vacuum;
    private final ParkedIndex parked;
    private @Nullable Horizon horizon;

    public OldEntries(Vacuum vacuum, ParkedIndex parked) {
        this.vacuum = vacuum;
        this.parked = parked;
    }

    /** The ids alone do not tell which wrote first. A snapshot between the commits does, and so the heap need not. */
    @Override
    public final boolean mayPark(long inserter, long higher) {
        return horizon().isSeenBefore(inserter, higher);
    }

    /** The outcomes are taken after the horizon, so whoever has their place in commit order sees all that it had committed. */
    @Override
    public final BTree parkedFor(long highestInserter) throws IOException {
        return parked.forAnyDeleter(vacuum.outcomes().commitOrder(), highestInserter);
    }

    /** Returns the horizon as of the first call. */
    protected final Horizon horizon() {
        Horizon asked = horizon != null ? horizon : vacuum.horizon();
        horizon = asked;
        return asked;
    }
}
