package io.logvac.engine.compact;

import io.logvac.Vacuum;
import io.logvac.engine.pack.IndexPacker;
import io.logvac.engine.page.PageBooks;
import io.logvac.engine.secondary.IndexBuilder;
import io.logvac.engine.secondary.IndexDefinitions;
import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Table;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.Closer;
import io.logvac.reclaim.compaction.Compaction;
import io.logvac.reclaim.compaction.Estimate;
import java.io.Closeable;
import java.io.IOException;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Compacts secondary indexes, which a table's copy leaves alone. With room, one is built anew. In tight mode its leaves are
 * packed where they are. For whoever has the {@link Compactor}'s turn.
 */
final class IndexCompactor implements Closeable {
    /** An index is built anew only if that frees this part of it. */
    private static final int GAIN_DIVISOR = 16;

    private final Vacuum vacuum;
    private final TableFiles files;
    private final Catalog catalog;
    private final IndexDefinitions definitions;

    /** The build that the background has begun. */
    private @Nullable IndexBuilder running;

    IndexCompactor(Vacuum vacuum, TableFiles files, Catalog catalog, IndexDefinitions definitions) {
        this.vacuum = vacuum;
        this.files = files;
        this.catalog = catalog;
        this.definitions = definitions;
    }

    /** Returns the indexes of the tables that nobody is dropping, by what they are called in results. */
    Map<String, SecondaryIndex> current() {
        Map<String, SecondaryIndex> current = new TreeMap<>();
        for (SecondaryIndex index : catalog.indexes.ready()) {
            Table table = index.table;
            if (table != null && table.dropper == 0) {
                current.put(table.name + " (index " + index.key.name() + ")", index);
            }
        }
        return current;
    }

    /** Tells from the books what compacting an index would bring. */
    Estimate estimate(SecondaryIndex index) {
        long currentBytes = Footprint.bytes(files, index);
        long stored = index.storedBytes();
        long compactedBytes = stored + stored / 64 + 2L * files.pageBytes() + files.blockBytes;
        boolean gains =
                index.books().get(0).isComplete() && currentBytes - compactedBytes > currentBytes / GAIN_DIVISOR;
        long stepsBytes = Math.min(512L * files.pageBytes(), files.pool.capacityBytes() / 2);
        return new Estimate(
                currentBytes,
                gains ? compactedBytes : currentBytes,
                compactedBytes + files.spillBytes(stored) + stepsBytes + 2 * Compaction.MIN_ROOM_BYTES,
                0);
    }

    /**
     * Compacts an index, if it has anything to gain. Returns null if not, or if it was dropped meanwhile.
     *
     * @param between runs before each step
     */
    Compactor.@Nullable Done compact(String name, SecondaryIndex index, boolean allowTight, Gate.Step between)
            throws IOException {
        Estimate estimate = estimate(index);
        if (estimate.wasteRatio() <= 0 || !index.enter()) {
            return null;
        }
        boolean canBePunched;
        try {
            canBePunched = Footprint.canBePunched(vacuum.space(), index);
        } finally {
            index.leave();
        }
        boolean tight = Compaction.admit("table " + name, estimate, vacuum.roomBytes(), allowTight, canBePunched)
                == Compaction.Method.TIGHT;
        SecondaryIndex result = tight ? packInPlace(index, between) : buildAnew(index, between);
        return result == null
                ? null
                : new Compactor.Done(
                        name, estimate.currentBytes(), Footprint.bytes(files, result), tight, result.storedBytes(), 0);
    }

    /** Takes a step of the background's build, and returns false if there is none. */
    boolean step() throws IOException {
        IndexBuilder builder = running;
        if (builder == null) {
            definitions.dropAbandoned();
            return false;
        }
        try {
            if (builder.step() != IndexBuilder.State.RUNNING) {
                builder.index().misjudgedAtBytes = builder.index().storedBytes();
                close();
            }
        } catch (IOException | RuntimeException | Error e) {
            Closer.closeAfter(e, this);
            throw e;
        }
        return true;
    }

    /** Begins to build anew the first index that a policy chooses and that there is room for, and tells whether it has. */
    boolean start(Predicate<SecondaryIndex> chosen) throws IOException {
        for (SecondaryIndex index : current().values()) {
            if (chosen.test(index) && mayBeBuilt(index)) {
                running = definitions.beginAgain(index);
                return running != null;
            }
        }
        return false;
    }

    /** Gives the background's build up. */
    @Override
    public void close() throws IOException {
        IndexBuilder builder = running;
        running = null;
        if (builder != null) {
            builder.close();
        }
    }

    private boolean mayBeBuilt(SecondaryIndex index) throws IOException {
        Estimate estimate = estimate(index);
        if (estimate.wasteRatio() <= 0 || estimate.roomBytes() > vacuum.roomBytes() || !index.enter()) {
            return false;
        }
        try {
            return !Footprint.isLinked(index);
        } finally {
            index.leave();
        }
    }

    private @Nullable SecondaryIndex buildAnew(SecondaryIndex index, Gate.Step between) throws IOException {
        try (IndexBuilder builder = definitions.beginAgain(index)) {
            IndexBuilder.State state = builder == null ? IndexBuilder.State.DROPPED : IndexBuilder.State.RUNNING;
            while (builder != null && state == IndexBuilder.State.RUNNING) {
                between.run();
                state = builder.step();
            }
            return builder != null && state == IndexBuilder.State.READY ? builder.index() : null;
        }
    }

    private @Nullable SecondaryIndex packInPlace(SecondaryIndex index, Gate.Step between) throws IOException {
        IndexPacker packer = definitions.packerOf(index);
        for (int region = 0; region <= PageBooks.regionOf(index.index.file().endPage()); region++) {
            boolean done = packer.pack(region, bytes -> {
                vacuum.ioBudget().charge(bytes);
                between.run();
                vacuum.keepRoom();
                return true;
            });
            if (!done) {
                return null;
            }
        }
        vacuum.releaseSpace();
        return index;
    }
}
