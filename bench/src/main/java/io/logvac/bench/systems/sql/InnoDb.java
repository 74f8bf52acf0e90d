package io.logvac.bench.systems.sql;

import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** InnoDB in MariaDB. Each trial has its own server, so that no undo space is left from an earlier one. */
public final class InnoDb extends SqlPeer {
    public static final String NAME = "InnoDB";

    private static final String SYSTEM_FILE = "ibdata1";
    private static final int UNDO_FILES = 2;
    private static final Duration START_LIMIT = Duration.ofMinutes(2);

    private final Scratch scratch;
    private final Path server;
    private final Path installer;
    private final ServerAccount account = new ServerAccount("mysql");
    private @Nullable Path template;

    private InnoDb(Scratch scratch, Path server, Path installer) {
        this.scratch = scratch;
        this.server = server;
        this.installer = installer;
    }

    public static Optional<Contestant> find(Scratch scratch, List<Path> folders) {
        return Programs.find("mariadbd", folders)
                .flatMap(server -> Programs.find("mariadb-install-db", folders)
                        .map(installer -> new InnoDb(scratch, server, installer)));
    }

    @Override
    public String name() {
        return NAME;
    }

    @Override
    String version() throws IOException {
        return Programs.run(scratch.path(), List.of(server.toString(), "--no-defaults", "--version"));
    }

    @Override
    Map<String, String> settings(Workload workload) {
        Map<String, String> settings = settings(Math.max(128, workload.cacheBytes() >> 20));
        settings.put("innodb-autoextend-increment", workload.measuresSize() ? "1" : "16");
        return settings;
    }

    @Override
    Map<String, String> steadySettings() {
        Map<String, String> settings = settings(Load.CACHE_BYTES >> 20);
        settings.put("innodb-flush-log-at-trx-commit", "0");
        // The other systems have the operating system's cache behind their own.
        settings.put("innodb-flush-method", "fsync");
        return settings;
    }

    private static Map<String, String> settings(long cacheMib) {
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("innodb-buffer-pool-size", cacheMib + "M");
        settings.put("innodb-log-file-size", cacheMib + "M");
        settings.put("innodb-log-buffer-size", "64M");
        settings.put(
                "innodb-purge-threads",
                Integer.toString(Math.min(32, Runtime.getRuntime().availableProcessors())));
        settings.put("innodb-purge-batch-size", "5000");
        settings.put("innodb-io-capacity", "10000");
        settings.put("innodb-io-capacity-max", "20000");
        settings.put("innodb-flush-neighbors", "0");
        settings.put("innodb-undo-tablespaces", Integer.toString(UNDO_FILES));
        settings.put("innodb-undo-log-truncate", "ON");
        // Persistent statistics are written by transactions, which would join the history list.
        settings.put("innodb-stats-persistent", "0");
        settings.put("innodb-buffer-pool-load-at-startup", "0");
        return settings;
    }

    @Override
    public Trial start(Workload workload, Path folder) throws IOException {
        return new SqlTrial(workload, start(folder, settings(workload)));
    }

    @Override
    public LoadedTable open(Load load, Path folder) throws IOException {
        return new SqlTable(start(folder, steadySettings()));
    }

    private SqlServer start(Path folder, Map<String, String> settings) throws IOException {
        if (!Files.exists(folder.resolve(SYSTEM_FILE))) {
            Programs.copy(template(), folder);
        }
        Path init = Files.write(
                folder.resolve("init.sql"),
                List.of(
                        "CREATE DATABASE IF NOT EXISTS bench;",
                        "GRANT ALL ON *.* TO bench@'" + ServerAccount.LOOPBACK + "' IDENTIFIED BY '" + account.password
                                + "';"));
        account.adopt(folder);
        int port = ServerAccount.freePort();
        List<String> arguments = new ArrayList<>(List.of(
                "--no-defaults",
                "--datadir=" + folder,
                "--tmpdir=" + folder,
                "--init-file=" + init,
                "--bind-address=" + ServerAccount.LOOPBACK,
                "--port=" + port,
                "--socket=server.sock",
                "--skip-name-resolve"));
        settings.forEach((name, value) -> arguments.add("--" + name + "=" + value));
        String url = "jdbc:mariadb://" + ServerAccount.LOOPBACK + ":" + port + "/bench?useServerPrepStmts=true";
        long emptyBytes = undoBytes(template());
        return new Server(
                folder, emptyBytes, scratch.startServer(() -> startServer(folder, arguments)), url, account.password);
    }

    private Closeable startServer(Path folder, List<String> arguments) throws IOException {
        Path log = folder.resolve("server.log");
        Process process = new ProcessBuilder(account.command(server, arguments))
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        // Its files are about to be deleted, so a clean shutdown would only take time.
        Closeable stop = () -> process.destroyForcibly().onExit().join();
        try {
            long start = System.nanoTime();
            while (!read(log).contains("ready for connections")) {
                scratch.requireRunning();
                if (!process.isAlive() || System.nanoTime() - start > START_LIMIT.toNanos()) {
                    throw new IOException("the server did not start: " + Programs.tail(read(log)));
                }
                LockSupport.parkNanos(10_000_000);
            }
            return stop;
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, stop);
            throw e;
        }
    }

    private static String read(Path log) throws IOException {
        return new String(Files.readAllBytes(log), StandardCharsets.UTF_8);
    }

    private Path template() throws IOException {
        if (template == null) {
            Path folder = scratch.newFolder().path();
            account.adopt(folder);
            // The installer is a script that splits its paths at blanks, so it gets relative ones.
            Programs.run(
                    folder,
                    account.command(
                            installer,
                            List.of(
                                    "--no-defaults",
                                    "--datadir=./data",
                                    "--skip-test-db",
                                    "--skip-name-resolve",
                                    "--innodb-log-file-size=4M",
                                    "--innodb-undo-tablespaces=" + UNDO_FILES,
                                    "--innodb-flush-log-at-trx-commit=0")));
            template = folder.resolve("data");
            // These hundred views would be copied, synced and deleted for each trial.
            new TemporaryFolder(template.resolve("sys")).close();
        }
        return template;
    }

    private static long undoBytes(Path folder) throws IOException {
        return Sizes.allocatedBytes(
                new LocalFileSystem(), folder, name -> name.equals(SYSTEM_FILE) || name.startsWith("undo"));
    }

    private static final class Server extends SqlServer {
        private static final Duration WAIT_LIMIT = Duration.ofHours(1);
        private static final String HISTORY = "SHOW GLOBAL STATUS LIKE 'Innodb_history_list_length'";

        /** The default of {@code innodb_max_undo_log_size}, past which a file of undo is cut back. */
        private static final long UNDO_FILE_BYTES = 10 << 20;

        @FunctionalInterface
        private interface Count {
            long get() throws IOException;
        }

        private final Path folder;
        private final long emptyBytes;
        private final FileSystem fs = new LocalFileSystem();
        private @Nullable SqlConnection waker;
        private CompletableFuture<?> waking = CompletableFuture.completedFuture(null);

        Server(Path folder, long emptyBytes, Closeable process, String url, String password) throws IOException {
            super(process, url, password);
            this.folder = folder;
            this.emptyBytes = emptyBytes;
        }

        @Override
        String hexLiteral(String hex) {
            return "x'" + hex + "'";
        }

        @Override
        void load(RowContent rows, long count, boolean hashed) throws IOException {
            sql.run(
                    "SET GLOBAL innodb_flush_log_at_trx_commit = 0",
                    "CREATE TABLE t (k bigint PRIMARY KEY, v varbinary(100) NOT NULL) ENGINE = InnoDB",
                    // With these off, an insert into an empty table builds the tree bottom-up and logs no undo.
                    "SET unique_checks = 0, foreign_key_checks = 0");
            insertRows(rows, hashed, "seq_0_to_" + (count - 1), "seq");
            sql.run("SET unique_checks = 1, foreign_key_checks = 1");
            collect();
            awaitWaker();
            writeDirtyPages();
            sql.run("FLUSH ENGINE LOGS");
        }

        /** The fields are stored, since purge would have to compute a virtual column for each entry. */
        @Override
        void createIndexes(List<String> fields) throws IOException {
            StringJoiner columns = new StringJoiner(", ", "ALTER TABLE t ", "");
            StringJoiner indexes = new StringJoiner(", ", "ALTER TABLE t ", "");
            for (int index = 0; index < fields.size(); index++) {
                columns.add("ADD f" + index + " varbinary(" + Workload.FIELD_BYTES + ") AS (" + fields.get(index)
                        + ") STORED");
                indexes.add("ADD INDEX (f" + index + ")");
            }
            sql.run(columns.toString(), indexes.toString());
            collect();
            awaitWaker();
            writeDirtyPages();
            sql.run("FLUSH ENGINE LOGS");
        }

        @Override
        void openSnapshot(SqlConnection reader) throws IOException {
            reader.run("START TRANSACTION WITH CONSISTENT SNAPSHOT");
        }

        @Override
        void flush() throws IOException {
            sql.run("SET GLOBAL innodb_flush_log_at_trx_commit = 1");
            writeDirtyPages();
        }

        /** The variable wakes purge, but looks only every 100 ms, so another connection watches the history list. */
        @Override
        void collect() throws IOException {
            SqlConnection connection = waker != null ? waker : connect();
            waker = connection;
            waking = CompletableFuture.runAsync(() -> {
                try {
                    connection.run("SET GLOBAL innodb_max_purge_lag_wait = 0");
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            });
            awaitZero(HISTORY, () -> sql.number(HISTORY));
        }

        @Override
        void settle() throws IOException {
            sql.run("FLUSH TABLES t FOR EXPORT", "UNLOCK TABLES");
            awaitZero("the undo that is left to cut", () -> {
                long excess = 0;
                for (int file = 1; file <= UNDO_FILES; file++) {
                    excess += Math.max(0, Files.size(folder.resolve("undo00" + file)) - UNDO_FILE_BYTES);
                }
                if (excess > 0) {
                    sql.run("SET GLOBAL innodb_undo_log_truncate = ON"); // This wakes the task that cuts.
                }
                return excess;
            });
        }

        @Override
        boolean hasGarbage() throws IOException {
            awaitWaker();
            return sql.number(HISTORY) > 0;
        }

        @Override
        long dataBytes() throws IOException {
            return fs.allocatedBytes(folder.resolve("bench")) + Math.max(0, undoBytes(folder) - emptyBytes);
        }

        @Override
        long logBytes() throws IOException {
            return fs.allocatedBytes(folder.resolve("ib_logfile0"));
        }

        @Override
        public void close() throws IOException {
            try (Closer closer = new Closer()) {
                closer.add(super::close);
                if (waker != null) {
                    closer.add(waker);
                }
            }
        }

        private void awaitWaker() throws IOException {
            try {
                waking.join();
            } catch (CompletionException e) {
                throw new IOException("cannot wake purge: " + e.getMessage(), e);
            }
        }

        /** Unlike an export, this writes the undo pages too. */
        private void writeDirtyPages() throws IOException {
            String dirty = "SHOW GLOBAL STATUS LIKE 'Innodb_buffer_pool_pages_dirty'";
            sql.run("SET GLOBAL innodb_max_dirty_pages_pct = 0");
            awaitZero(dirty, () -> sql.number(dirty));
            sql.run("SET GLOBAL innodb_max_dirty_pages_pct = DEFAULT");
        }

        /** Asking takes a core from the server, so it waits a hundredth of the time so far, and 0.5 ms at least. */
        private static void awaitZero(String what, Count count) throws IOException {
            for (long start = System.nanoTime(); count.get() > 0; ) {
                long waited = System.nanoTime() - start;
                if (waited > WAIT_LIMIT.toNanos()) {
                    throw new IOException("after an hour, this is still not 0: " + what);
                }
                LockSupport.parkNanos(Math.max(500_000, waited / 100));
            }
        }
    }
}
