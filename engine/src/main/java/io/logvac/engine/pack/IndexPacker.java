package io.logvac.engine.pack;

import io.logvac.Vacuum;
import io.logvac.engine.index.LeafPacker;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.SecondaryIndex;
import java.io.IOException;

/** Packs the leaves of a secondary index. No entry changes, so it need not keep out of a writer's or a copy's way. */
public final class IndexPacker {
    /** Accounts for the work of a step. */
    @FunctionalInterface
    public interface Pace {
        /** Tells whether to go on. */
        boolean proceed(long doneBytes) throws IOException;
    }

    private final Gate gate;
    private final SecondaryIndex index;
    private final PagedFile file;
    private final boolean limited;
    private int writtenPages;
    private boolean freed;

    public IndexPacker(Vacuum vacuum, Gate gate, SecondaryIndex index) {
        this.gate = gate;
        this.index = index;
        this.file = index.index.file();
        this.limited = vacuum.ioBudget().isLimited();
    }

    /** Packs a region, and returns false if the index is being built or has been dropped. */
    public boolean pack(int region, Pace pace) throws IOException {
        LeafPacker leaves = new LeafPacker(index.trees());
        leaves.packRegion(
                region,
                page -> step(leaves, page),
                () -> index.ready && pace.proceed((long) Math.max(leaves.visited(), writtenPages) * file.pageBytes()));
        return index.ready;
    }

    private boolean step(LeafPacker leaves, int page) throws IOException {
        freed = false;
        if (index.ready && index.enter()) {
            try {
                gate.pass(() -> {
                    freed = leaves.step(page);
                    writtenPages = limited ? file.writeCleaned() : 0;
                });
            } finally {
                index.leave();
            }
        }
        return freed;
    }
}
