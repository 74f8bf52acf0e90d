package io.logvac.bench.systems.sql;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import io.logvac.io.Closer;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;

/** Either server under a steady load. Closing it stops the server. */
record SqlTable(SqlServer server) implements LoadedTable {
    private static final int RETRIES = 8;
    private static final Duration FIRST_PAUSE = Duration.ofMillis(40);

    @Override
    public void load(Load load, RowContent rows) throws IOException {
        server.load(rows, load.rows(), load.isHashed());
    }

    @Override
    public Client connect() throws IOException {
        return new Transactions(server.connect());
    }

    @Override
    public Reader snapshot() throws IOException {
        SqlConnection connection = server.connect();
        try {
            server.openSnapshot(connection);
        } catch (IOException e) {
            Closer.closeAfter(e, connection);
            throw e;
        }
        return new Reader() {
            @Override
            public void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException {
                connection.scan(endKey, row);
            }

            @Override
            public void close() throws IOException {
                try (connection) {
                    connection.run("COMMIT");
                }
            }
        };
    }

    @Override
    public long dataBytes() throws IOException {
        return server.dataBytes();
    }

    @Override
    public long logBytes() throws IOException {
        return server.logBytes();
    }

    @Override
    public boolean isInProcess() {
        return false;
    }

    /**
     * One pass need not be enough. PostgreSQL's own ANALYZE holds a snapshot while it runs, and VACUUM passes over a page that
     * another process has pinned. So it tries again, for some seconds.
     */
    @Override
    public boolean collectsDownTo(long versions) throws IOException {
        server.flush();
        server.collect();
        for (int retry = 0; server.hasGarbage(); retry++) {
            if (retry == RETRIES) {
                return false;
            }
            LockSupport.parkNanos(FIRST_PAUSE.toNanos() << retry);
            server.collect();
        }
        return server.sql.number("SELECT count(*) FROM t") == versions;
    }

    @Override
    public void close() throws IOException {
        server.close();
    }

    private record Transactions(SqlConnection sql) implements Client {
        private static final String INSERT = "INSERT INTO t VALUES (?, ?)";
        private static final String DELETE = "DELETE FROM t WHERE k = ?";

        @Override
        public boolean update(long key, Consumer<byte[]> change) throws IOException {
            sql.begin();
            byte[] value = sql.first(byte[].class, "SELECT v FROM t WHERE k = ?", key);
            change.accept(value);
            sql.change("UPDATE t SET v = ? WHERE k = ?", value, key);
            sql.commit();
            return true;
        }

        @Override
        public long rotate(long newKey, byte[] value) throws IOException {
            sql.begin();
            long first = sql.first(Long.class, "SELECT k, v FROM t ORDER BY k LIMIT 1");
            sql.change(DELETE, first);
            sql.change(INSERT, newKey, value);
            sql.commit();
            return first;
        }

        @Override
        public void put(long key, byte[] value) throws IOException {
            sql.change(INSERT, key, value);
        }

        @Override
        public void delete(long key) throws IOException {
            sql.change(DELETE, key);
        }

        @Override
        public void close() throws IOException {
            sql.close();
        }
    }
}
