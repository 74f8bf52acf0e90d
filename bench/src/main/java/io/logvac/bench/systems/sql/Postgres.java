package io.logvac.bench.systems.sql;

import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** PostgreSQL. Each trial starts the server anew, on one cluster, and so with log segments ready to be used again. */
public final class Postgres extends SqlPeer {
    public static final String NAME = "PostgreSQL";

    private final Scratch scratch;
    private final Path programs;
    private final ServerAccount account = new ServerAccount("postgres");
    private @Nullable Path cluster;

    private Postgres(Scratch scratch, Path programs) {
        this.scratch = scratch;
        this.programs = programs;
    }

    public static Optional<Contestant> find(Scratch scratch, List<Path> folders) {
        return Programs.find("initdb", folders)
                .map(initdb -> new Postgres(scratch, Objects.requireNonNull(initdb.getParent())));
    }

    @Override
    public String name() {
        return NAME;
    }

    @Override
    String version() throws IOException {
        return Programs.run(scratch.path(), List.of(programs.resolve("postgres").toString(), "-V"));
    }

    @Override
    Map<String, String> steadySettings() {
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("shared_buffers", (Load.CACHE_BYTES >> 20) + "MB");
        settings.put("maintenance_work_mem", "512MB");
        settings.put("synchronous_commit", "off");
        settings.put("autovacuum_naptime", "1s");
        settings.put("autovacuum_vacuum_cost_delay", "0");
        settings.put("wal_level", "minimal");
        settings.put("max_wal_senders", "0");
        settings.put("max_wal_size", "4GB");
        settings.put("random_page_cost", "1.1");
        settings.put("jit", "off");
        return settings;
    }

    @Override
    Map<String, String> settings(Workload workload) {
        long cacheMib = workload.cacheBytes() >> 20;
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("shared_buffers", cacheMib + "MB");
        settings.put("maintenance_work_mem", "512MB");
        settings.put("autovacuum", "off");
        settings.put("vacuum_cost_delay", "0");
        settings.put("wal_level", "minimal");
        settings.put("max_wal_senders", "0");
        settings.put("wal_buffers", "64MB");
        // No checkpoint starts under the clock, and log segments are recycled, not deleted and zeroed anew.
        settings.put("max_wal_size", "64GB");
        settings.put("min_wal_size", "64GB");
        settings.put("checkpoint_timeout", "1h");
        settings.put("random_page_cost", "1.1");
        settings.put("jit", "off");
        return settings;
    }

    @Override
    public Trial start(Workload workload, Path unused) throws IOException {
        cluster = cluster != null ? cluster : createCluster(scratch.newFolder().path());
        return new SqlTrial(workload, start(cluster, settings(workload)));
    }

    @Override
    public LoadedTable open(Load load, Path folder) throws IOException {
        account.adopt(folder);
        Path data = folder.resolve("data");
        return new SqlTable(start(Files.exists(data) ? data : createCluster(folder), steadySettings()));
    }

    private SqlServer start(Path folder, Map<String, String> settings) throws IOException {
        int port = ServerAccount.freePort();
        settings.put("listen_addresses", ServerAccount.LOOPBACK);
        settings.put("port", Integer.toString(port));
        settings.put("unix_socket_directories", "");
        Files.write(
                folder.resolve("postgresql.auto.conf"),
                settings.entrySet().stream()
                        .map(setting -> setting.getKey() + " = '" + setting.getValue() + "'")
                        .toList());
        String url = "jdbc:postgresql://" + ServerAccount.LOOPBACK + ":" + port + "/postgres?sslmode=disable";
        return new Server(scratch.startServer(() -> startServer(folder)), url, account.password);
    }

    private Closeable startServer(Path folder) throws IOException {
        Closeable stop = () -> {
            if (Files.exists(folder.resolve("postmaster.pid"))) {
                run(folder, "pg_ctl", "stop", "-D", ".", "-w", "-m", "fast");
            }
        };
        Path log = folder.resolve("server.log");
        try {
            run(folder, "pg_ctl", "start", "-D", ".", "-w", "-l", "server.log");
            return stop;
        } catch (IOException e) {
            Closer.closeAfter(e, stop);
            throw Files.exists(log)
                    ? new IOException("the server did not start: " + Programs.tail(Files.readString(log)), e)
                    : e;
        }
    }

    private Path createCluster(Path folder) throws IOException {
        Files.writeString(folder.resolve("password"), account.password);
        account.adopt(folder);
        run(
                folder,
                "initdb",
                "-D",
                "data",
                "-U",
                "bench",
                "--pwfile=password",
                "--auth=scram-sha-256",
                "--no-sync",
                "--no-locale");
        return folder.resolve("data");
    }

    private void run(Path folder, String program, String... arguments) throws IOException {
        Programs.run(folder, account.command(programs.resolve(program), List.of(arguments)));
    }

    private static final class Server extends SqlServer {
        /** Left to itself, VACUUM skips the index if under 2% of the pages have garbage. */
        private static final String VACUUM = "VACUUM (INDEX_CLEANUP ON) t";

        Server(Closeable process, String url, String password) throws IOException {
            super(process, url, password);
        }

        @Override
        String hexLiteral(String hex) {
            return "'\\x" + hex + "'::bytea";
        }

        @Override
        void load(RowContent rows, long count, boolean hashed) throws IOException {
            sql.run(
                    "SET synchronous_commit = off",
                    "CREATE EXTENSION IF NOT EXISTS pg_visibility",
                    "CREATE EXTENSION IF NOT EXISTS pg_prewarm",
                    "BEGIN",
                    "CREATE TABLE t (k bigint NOT NULL, v bytea NOT NULL)");
            insertRows(rows, hashed, "(SELECT generate_series(0::bigint, " + (count - 1) + ") AS n) AS keys", "n");
            sql.run(
                    "ALTER TABLE t ADD PRIMARY KEY (k)",
                    "SET LOCAL synchronous_commit = on",
                    "COMMIT",
                    "SELECT pg_prewarm('t'), pg_prewarm('t_pkey')",
                    // This sets the visibility map, by which the timed VACUUM skips the pages without garbage.
                    "VACUUM (ANALYZE) t",
                    "CHECKPOINT");
        }

        @Override
        void createIndexes(List<String> fields) throws IOException {
            for (int index = 0; index < fields.size(); index++) {
                sql.run(
                        "CREATE INDEX f" + index + " ON t (" + fields.get(index) + ")",
                        "SELECT pg_prewarm('f" + index + "')");
            }
            sql.run("VACUUM (ANALYZE) t", "CHECKPOINT");
        }

        @Override
        void openSnapshot(SqlConnection reader) throws IOException {
            reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ", "SELECT 1");
        }

        @Override
        void afterPass() throws IOException {
            sql.run(VACUUM);
        }

        @Override
        void flush() throws IOException {
            sql.run("SET synchronous_commit = on", "CHECKPOINT");
        }

        @Override
        void collect() throws IOException {
            sql.run(VACUUM);
        }

        @Override
        void settle() throws IOException {
            sql.run("CHECKPOINT");
        }

        /** A page is all-visible only when it has no dead line pointer, and those outlive their index entries. */
        @Override
        boolean hasGarbage() throws IOException {
            return sql.number("SELECT count(*) FROM pg_visibility_map('t') WHERE NOT all_visible") > 0;
        }

        @Override
        long dataBytes() throws IOException {
            return sql.number("SELECT pg_total_relation_size('t')");
        }

        /** Counts the segments that recovery needs, and not those that wait to be used again. */
        @Override
        long logBytes() throws IOException {
            return sql.number("SELECT sum(size) FROM pg_ls_waldir(), pg_control_checkpoint()"
                    + " WHERE name BETWEEN redo_wal_file AND pg_walfile_name(pg_current_wal_insert_lsn())");
        }

        @Override
        void finish() throws IOException {
            sql.run("DROP TABLE t");
        }
    }
}
