package io.logvac.bench.systems.sql;

import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.RowCheck;
import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.io.Closer;
import java.io.IOException;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** A trial on either server. Closing it stops the server. */
final class SqlTrial implements Trial {
    private final Workload workload;
    private final SqlServer server;
    private final SqlConnection sql;
    private final SqlConnection reader;
    private final RowContent rows = new RowContent();

    SqlTrial(Workload workload, SqlServer server) throws IOException {
        this.workload = workload;
        this.server = server;
        this.sql = server.sql;
        try {
            this.reader = server.connect();
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, server);
            throw e;
        }
    }

    @Override
    public void load() throws IOException {
        server.load(rows, workload.rows(), workload.order() == Workload.Order.SHUFFLED);
        if (workload.indexes() > 0) {
            server.createIndexes(IntStream.range(0, workload.indexes())
                    .mapToObj(index ->
                            "substr(v, " + (1 + index * Workload.FIELD_BYTES) + ", " + Workload.FIELD_BYTES + ")")
                    .toList());
        }
    }

    @Override
    public void openSnapshot() throws IOException {
        server.openSnapshot(reader);
    }

    @Override
    public void change(long from, long to, int pass) throws IOException {
        if (workload.deletes()) {
            sql.change("DELETE FROM t WHERE k >= ? AND k < ?", from, to);
        } else if (workload.step() == 1 && workload.order() == Workload.Order.RISING) {
            sql.change(update(pass) + "k >= ? AND k < ?", from, to);
        } else {
            sql.run(update(pass)
                    + LongStream.of(workload.rowsOf(from, to, pass))
                            .mapToObj(row -> Long.toString(workload.keyOf(row)))
                            .collect(Collectors.joining(",", "k IN (", ")")));
        }
    }

    @Override
    public void afterPass() throws IOException {
        server.afterPass();
    }

    @Override
    public void flush() throws IOException {
        server.flush();
    }

    @Override
    public boolean snapshotIsRight() throws IOException {
        return sees(reader, RowCheck.asLoaded(workload, rows));
    }

    @Override
    public void releaseAndCollect() throws IOException {
        reader.run("COMMIT");
        server.collect();
    }

    @Override
    public void settle() throws IOException {
        server.settle();
    }

    @Override
    public boolean hasGarbage() throws IOException {
        return server.hasGarbage();
    }

    @Override
    public boolean rowsAreRight() throws IOException {
        return sees(sql, RowCheck.atTheEnd(workload, rows));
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
    public void finish(Map<Figure, Double> figures) throws IOException {
        server.finish();
    }

    @Override
    public void close() throws IOException {
        try (server) {
            reader.close();
        }
    }

    private String update(int pass) {
        return "UPDATE t SET v = " + server.value(rows, RowContent.rowOfSql("k"), Integer.toString(pass)) + " WHERE ";
    }

    private static boolean sees(SqlConnection connection, RowCheck check) throws IOException {
        connection.scan(Long.MAX_VALUE, (value, key) -> check.accept(RowContent.key(key), value));
        return check.passed();
    }
}
