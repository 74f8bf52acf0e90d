package io.logvac.bench.ycsb;

import io.logvac.Mode;
import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.harness.options.OptionValues;
import io.logvac.harness.options.Sync;
import io.logvac.io.Closer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Properties;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;
import site.ycsb.DBException;
import site.ycsb.Status;
import site.ycsb.workloads.CoreWorkload;

/**
 * The reference engine for YCSB's own client. It reads the properties {@code logvac.dir}, {@code logvac.sync} ({@code
 * commit} or {@code off}) and {@code logvac.gc} ({@code eager}, {@code watermark} or {@code off}).
 *
 * <p>The client makes one of these for each thread, and all that they have in common is their {@link Properties}. So
 * that is where the store is kept, from the first {@link #init} to the last {@link #cleanup}.
 */
public final class LogvacDb extends RowStoreDb {
    private static final class Shared {
        final Store store;
        final EngineRows rows;
        int users;

        Shared(Store store, EngineRows rows) {
            this.store = store;
            this.rows = rows;
        }
    }

    private @Nullable Shared shared;

    /** Creates one, as YCSB does by the class's name. */
    public LogvacDb() {}

    @Override
    public void init() throws DBException {
        Properties properties = getProperties();
        synchronized (properties) {
            Shared open = properties.get(Shared.class) instanceof Shared found ? found : open(properties);
            properties.put(Shared.class, open);
            open.users++;
            shared = open;
        }
    }

    @Override
    public void cleanup() throws DBException {
        Properties properties = getProperties();
        synchronized (properties) {
            Shared open = shared;
            shared = null;
            if (open != null && --open.users == 0) {
                properties.remove(Shared.class);
                try {
                    open.store.close();
                } catch (IOException e) {
                    throw new DBException("cannot close the store: " + e.getMessage(), e);
                }
            }
        }
    }

    private static Shared open(Properties properties) throws DBException {
        String directory = properties.getProperty("logvac.dir", "");
        if (directory.isEmpty()) {
            throw new DBException("the property logvac.dir must name the store's folder");
        }
        StoreOptions options = StoreOptions.defaults()
                .withSyncCommits(choice(properties, "logvac.sync", Sync.COMMIT) == Sync.COMMIT)
                .withVacuum(VacuumConfig.defaults().with(Setting.MODE, choice(properties, "logvac.gc", Mode.EAGER)));
        String table = properties.getProperty(CoreWorkload.TABLENAME_PROPERTY, CoreWorkload.TABLENAME_PROPERTY_DEFAULT);
        try {
            Store store = Store.open(Path.of(directory), options);
            try {
                return new Shared(store, new EngineRows(store, table));
            } catch (IOException | RuntimeException e) {
                Closer.closeAfter(e, store);
                throw e;
            }
        } catch (IOException e) {
            throw new DBException("cannot open the store: " + e.getMessage(), e);
        }
    }

    private static <T extends Enum<T>> T choice(Properties properties, String name, T otherwise) throws DBException {
        try {
            return OptionValues.choice(otherwise.getDeclaringClass(), properties.getProperty(name, otherwise.name()));
        } catch (TypeConversionException e) {
            throw new DBException("wrong value for " + name + ": " + e.getMessage(), e);
        }
    }

    @Override
    RowStore rows() {
        return Objects.requireNonNull(shared, "init() has not been called").rows;
    }

    @Override
    Status ended(Operation operation, String key, Status status) {
        return status;
    }

    @Override
    Status failed(IOException cause) {
        System.getLogger(LogvacDb.class.getName()).log(System.Logger.Level.ERROR, cause.getMessage(), cause);
        return Status.ERROR;
    }
}
