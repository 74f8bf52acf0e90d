package io.logvac.bench.systems.engine;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.orders.OrdersTable;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.Procedure;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.io.Scheduler;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * logvac on its reference engine.
 *
 * @param name what the results call it
 * @param config the collector's settings
 * @param poolBytes the buffer pool, or 0 for the default
 * @param floor the machine's rates
 * @param scratch tells when to stop
 */
public record Engine(String name, VacuumConfig config, long poolBytes, Floor floor, Scratch scratch)
        implements Contestant {
    /** Returns this under another name, with one setting changed. */
    public <T extends Comparable<T>> Engine with(String newName, Setting<T> setting, T value) {
        return new Engine(newName, config.with(setting, value), poolBytes, floor, scratch);
    }

    /** Returns this under another name, with a pool of a tenth of a workload's table. */
    public Engine withSmallPool(String newName, Workload workload) {
        return new Engine(
                newName, config, workload.rows() * (Long.BYTES + RowContent.VALUE_BYTES) / 10, floor, scratch);
    }

    /** Returns this under another name, with a pool that holds a workload's table, as far as the heap allows. */
    public Engine withLargePool(String newName, Workload workload) {
        return new Engine(
                newName,
                config,
                Math.min(workload.cacheBytes(), Runtime.getRuntime().maxMemory() * 11 / 20),
                floor,
                scratch);
    }

    /** Returns the options of a store that syncs no commit. */
    StoreOptions options() {
        StoreOptions options = StoreOptions.defaults().withVacuum(config).withSyncCommits(false);
        return poolBytes > 0 ? options.withPoolBytes(poolBytes) : options;
    }

    /** Returns the size of that store's pool. */
    long cacheBytes() {
        return poolBytes > 0
                ? poolBytes
                : Math.min(Load.CACHE_BYTES, Runtime.getRuntime().maxMemory() / 4);
    }

    /** Tells whether the heap holds so many stores at once, with room to spare. */
    public boolean fitsInMemory(int stores) {
        return 2L * stores * cacheBytes() <= Runtime.getRuntime().maxMemory();
    }

    boolean isWatermark() {
        return config.get(Setting.MODE) == Mode.WATERMARK;
    }

    @Override
    public Map<String, String> describe(Workload workload) {
        return settings();
    }

    @Override
    public Map<String, String> describe(Load load) {
        return settings();
    }

    @Override
    public LoadedTable open(Load load, Path folder) throws IOException {
        return open(load, folder, Scheduler.threads());
    }

    /** Opens it with a clock and threads of the caller's. */
    public LoadedTable open(Load load, Path folder, Scheduler scheduler) throws IOException {
        StoreOptions options = options().withSyncCommits(load.synced()).withScheduler(scheduler);
        return load.kind() == Load.Kind.ORDERS
                ? new OrdersTable(new EngineOrders(options, folder), load)
                : new EngineTable(options, folder);
    }

    private Map<String, String> settings() {
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("pool-bytes", Long.toString(cacheBytes()));
        Setting.all().forEach(setting -> settings.put(setting.key(), String.valueOf(config.get(setting))));
        return settings;
    }

    @Override
    public Trial start(Workload workload, Path folder) throws IOException {
        return new EngineTrial(this, workload, folder);
    }

    /** Runs a workload of updates twice on one store, and returns what the workers allocate the second time. */
    public Map<Figure, Double> measureAllocation(Workload workload) throws IOException {
        try (TemporaryFolder folder = scratch.newFolder();
                EngineTrial trial = new EngineTrial(this, workload, folder.path())) {
            trial.load();
            long bytes = 0;
            for (int round = 1; round <= 2; round++) {
                trial.openSnapshot();
                new Procedure(scratch).makeGarbage(trial, workload);
                trial.flush();
                long before = trial.threads().workerAllocatedBytes();
                trial.releaseAndCollect();
                bytes = trial.threads().workerAllocatedBytes() - before;
                trial.settle();
                if (trial.hasGarbage() || !trial.rowsAreRight()) {
                    throw new IOException(name + " left garbage or wrong rows in round " + round);
                }
            }
            return Map.of(Figure.ALLOCATION, (double) bytes / workload.deadVersions());
        }
    }
}
