package io.logvac.bench.systems.sql;

import io.logvac.bench.trial.RowContent;
import io.logvac.bench.trial.Trial;
import io.logvac.bench.trial.Workload;
import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/** A trial on the table {@code t (k, v)}, as far as both servers understand the same SQL. They make all rows themselves. */
abstract class SqlTrial implements Trial {
    final Workload workload;

    /** The connection that writes and collects. */
    final SqlConnection sql;

    /** The connection that holds the snapshot. */
    final SqlConnection reader;

    private final Closer closer = new Closer();
    private final UnaryOperator<String> hexLiteral;
    private final RowContent rows = new RowContent();

    /** Connects to a server that has just started. Closing the trial stops it, and so does a failure to connect. */
    SqlTrial(Workload workload, Closeable server, String url, String password, UnaryOperator<String> hexLiteral)
            throws IOException {
        this.workload = workload;
        this.hexLiteral = hexLiteral;
        closer.add(server);
        try {
            sql = closer.add(new SqlConnection(url, "bench", password));
            reader = closer.add(new SqlConnection(url, "bench", password));
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, closer);
            throw e;
        }
    }

    /** Fills the table from a source that has the keys in a column. */
    final void insertRows(String source, String column) throws IOException {
        sql.run("INSERT INTO t SELECT " + column + ", " + rows.sql(hexLiteral, column, "0") + " FROM " + source);
    }

    @Override
    public final void change(long fromKey, long toKey, int pass) throws IOException {
        if (workload.deletes()) {
            sql.repeat(() -> "DELETE FROM t WHERE k >= ? AND k < ?", fromKey, toKey);
        } else if (workload.step() == 1) {
            sql.repeat(() -> update("?") + "k >= ? AND k < ?", pass, fromKey, toKey);
        } else {
            sql.run(update(Integer.toString(pass))
                    + LongStream.iterate(fromKey, key -> key < toKey, key -> key + workload.step())
                            .mapToObj(Long::toString)
                            .collect(Collectors.joining(",", "k IN (", ")")));
        }
    }

    @Override
    public final boolean snapshotIsRight() throws IOException {
        return holds(reader, 0, "0");
    }

    @Override
    public final boolean rowsAreRight() throws IOException {
        return holds(
                sql,
                workload.firstLiveKey(),
                "CASE WHEN k < " + workload.span() + " AND mod(k, " + workload.step() + ") = 0 THEN "
                        + workload.passes() + " ELSE 0 END");
    }

    @Override
    public final void close() throws IOException {
        closer.close();
    }

    private String update(String pass) {
        return "UPDATE t SET v = " + rows.sql(hexLiteral, "k", pass) + " WHERE ";
    }

    /** Keys are unique, so the right number of right rows, and no other, is the whole table. */
    private boolean holds(SqlConnection connection, long firstKey, String updates) throws IOException {
        return workload.rows() - firstKey
                == connection.number("SELECT sum(CASE WHEN k >= " + firstKey + " AND k < " + workload.rows()
                        + " AND v = " + rows.sql(hexLiteral, "k", updates) + " THEN 1 ELSE " + -workload.rows()
                        + " END) FROM t");
    }
}
