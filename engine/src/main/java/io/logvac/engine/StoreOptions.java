package io.logvac.engine;

import io.logvac.RemovalListener;
import io.logvac.VacuumConfig;
import io.logvac.engine.table.OpenFiles;
import io.logvac.engine.table.Root;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.io.Scheduler;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What a store is opened with. Immutable. */
public final class StoreOptions {
    private static final long MAX_DEFAULT_POOL_BYTES = 256 << 20;
    private static final int USUAL_OPEN_FILES = OpenFiles.usualMost();

    VacuumConfig vacuum = VacuumConfig.defaults();
    FileSystem fileSystem = new LocalFileSystem();
    Scheduler scheduler = Scheduler.threads();

    @Nullable
    RemovalListener listener;

    boolean syncCommits = true;
    boolean createIfMissing = true;
    boolean rebuildVacuumData;
    boolean compactsInBackground = true;
    long poolBytes = Math.min(MAX_DEFAULT_POOL_BYTES, Runtime.getRuntime().maxMemory() / 4);
    int pageBytes = 8192;
    int openFiles = USUAL_OPEN_FILES;
    double compactAbove;

    private StoreOptions() {}

    /** Returns the defaults: durable commits, and a pool of a quarter of the heap, 256 MiB at most. */
    public static StoreOptions defaults() {
        return new StoreOptions();
    }

    /** Sets the collector's settings. */
    public StoreOptions withVacuum(VacuumConfig config) {
        return with(copy -> copy.vacuum = config);
    }

    /** Says whether a commit is durable when it returns. If not, a crash may lose the latest, whole and from the end. */
    public StoreOptions withSyncCommits(boolean sync) {
        return with(copy -> copy.syncCommits = sync);
    }

    /** Sets the size of the buffer pool, which has 32 pages at least. */
    public StoreOptions withPoolBytes(long bytes) {
        require(bytes > 0, "the buffer pool's size must be positive, not " + bytes);
        return with(copy -> copy.poolBytes = bytes);
    }

    /** Sets the page size of a new store: a power of two from 512 to 32,768. A key takes an eighth of it at most. */
    public StoreOptions withPageBytes(int bytes) {
        require(Root.isPageSize(bytes), "a page must be a power of two from 512 to 32768 bytes, not " + bytes);
        return with(copy -> copy.pageBytes = bytes);
    }

    /**
     * Sets how many of the tables' files are open at once; a table has two or three. By default it is a quarter of the
     * process's limit. Past it, a file that was written to is synced before it makes way for another.
     */
    public StoreOptions withOpenFiles(int most) {
        require(most >= 1 && most <= 1 << 16, "the open files must be from 1 to 65536, not " + most);
        return with(copy -> copy.openFiles = most);
    }

    /** Sets who hears of each version and file that goes. */
    public StoreOptions withListener(@Nullable RemovalListener removals) {
        return with(copy -> copy.listener = removals);
    }

    /** Says whether a missing or empty folder becomes a new store, as it does by default. */
    public StoreOptions withCreateIfMissing(boolean create) {
        return with(copy -> copy.createIfMissing = create);
    }

    /** Says whether opening makes vacuum data anew from the log; see {@link io.logvac.Vacuum.Builder#rebuildVacuumData}. */
    public StoreOptions withRebuildVacuumData(boolean rebuild) {
        return with(copy -> copy.rebuildVacuumData = rebuild);
    }

    /** Makes the store compact a table by itself once this share of it is waste; 0, the default, for never. */
    public StoreOptions withCompactAbove(double wasteRatio) {
        require(wasteRatio >= 0 && wasteRatio < 1, "a waste ratio must be at least 0 and below 1, not " + wasteRatio);
        return with(copy -> copy.compactAbove = wasteRatio);
    }

    /** Sets the file system. */
    public StoreOptions withFileSystem(FileSystem fs) {
        return with(copy -> copy.fileSystem = fs);
    }

    /** Sets the clock and the way in which background work runs. */
    public StoreOptions withScheduler(Scheduler tasks) {
        return with(copy -> copy.scheduler = tasks);
    }

    StoreOptions with(Consumer<StoreOptions> change) {
        StoreOptions copy = new StoreOptions();
        copy.vacuum = vacuum;
        copy.fileSystem = fileSystem;
        copy.scheduler = scheduler;
        copy.listener = listener;
        copy.syncCommits = syncCommits;
        copy.createIfMissing = createIfMissing;
        copy.rebuildVacuumData = rebuildVacuumData;
        copy.compactsInBackground = compactsInBackground;
        copy.poolBytes = poolBytes;
        copy.pageBytes = pageBytes;
        copy.openFiles = openFiles;
        copy.compactAbove = compactAbove;
        change.accept(copy);
        return copy;
    }

    private static void require(boolean holds, String message) {
        if (!holds) {
            throw new IllegalArgumentException(message);
        }
    }
}
