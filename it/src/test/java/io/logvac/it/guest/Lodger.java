package io.logvac.it.guest;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.VacuumRuntime;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.io.LocalFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * A program that uses the engine, for another JVM or class loader to run. Its arguments are a folder, how many visits it
 * expects to find there, and whether to {@code close} the store or to {@code die} with the visit only in the log.
 */
public final class Lodger {
    private static final int ROWS = 300;
    private static final String TABLE = "rooms";

    private Lodger() {}

    public static void main(String[] arguments) throws IOException {
        Path folder = Path.of(arguments[0]);
        int visits = Integer.parseInt(arguments[1]);
        VacuumConfig config = VacuumConfig.defaults().with(Setting.JMX, true).with(Setting.RESERVE_BYTES, 0L);
        // The second visit is on a shared runtime.
        try (VacuumRuntime runtime = visits == 1 ? VacuumRuntime.start(config, folder) : null;
                Store store = Store.open(
                        folder,
                        StoreOptions.defaults().withVacuum(runtime == null ? config : config.withRuntime(runtime)))) {
            try (Session session = store.begin("check")) {
                if (visits == 0) {
                    session.createTable(TABLE);
                }
                for (int row = 0; visits > 0 && row < ROWS; row++) {
                    require(Arrays.equals(session.get(TABLE, key(row)), value(row, visits)), "row " + row);
                }
                session.commit();
            }
            write(store, -1);
            store.vacuum().drain();
            require(store.countVersions() == ROWS, "garbage is left");
            write(store, visits + 1);
            System.out.println(
                    "holes: " + new LocalFileSystem().holeSupport(folder).effect());
            System.out.println("Chronicle: "
                    + Thread.getAllStackTraces().keySet().stream()
                            .anyMatch(thread -> thread.getName().contains("releaser")));
            if (arguments[2].equals("die")) {
                Runtime.getRuntime().halt(0);
            }
        }
    }

    private static void write(Store store, int visit) throws IOException {
        try (Session session = store.begin("write")) {
            for (int row = 0; row < ROWS; row++) {
                session.put(TABLE, key(row), value(row, visit));
            }
            session.commit();
        }
    }

    /** Some are long enough for the log to compress them. */
    private static byte[] key(int row) {
        return (row + "k".repeat(row)).getBytes(UTF_8);
    }

    private static byte[] value(int row, int visit) {
        return (visit + "/" + row).repeat(row * 10 + 1).getBytes(UTF_8);
    }

    private static void require(boolean holds, String what) {
        if (!holds) {
            throw new IllegalStateException(what);
        }
    }
}
