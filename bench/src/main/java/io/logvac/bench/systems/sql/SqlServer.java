package io.logvac.bench.systems.sql;

import io.logvac.bench.trial.RowContent;
import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/** A server that runs, with the table {@code t (k, v)}, and what differs between the servers. Closing stops it. */
abstract class SqlServer implements Closeable {
    /** The connection that loads, measures and collects. */
    final SqlConnection sql;

    private final Closer closer = new Closer();
    private final String url;
    private final String password;

    /** Connects to a server that has just started, or stops it. */
    SqlServer(Closeable process, String url, String password) throws IOException {
        this.url = url;
        this.password = password;
        closer.add(process);
        try {
            sql = closer.add(new SqlConnection(url, password));
        } catch (IOException | RuntimeException e) {
            Closer.closeAfter(e, closer);
            throw e;
        }
    }

    /** Opens another connection, which the caller closes. */
    final SqlConnection connect() throws IOException {
        return new SqlConnection(url, password);
    }

    /** Returns a row's value after some updates, in SQL. */
    final String value(RowContent rows, String row, String updates) {
        return rows.sql(this::hexLiteral, row, updates);
    }

    /** Fills the table from a source that has the rows' numbers in a column. The server makes all rows itself. */
    final void insertRows(RowContent rows, boolean hashed, String source, String column) throws IOException {
        sql.run("INSERT INTO t SELECT " + (hashed ? RowContent.hashedSql(column) : column) + ", "
                + value(rows, column, "0") + " FROM " + source);
    }

    abstract String hexLiteral(String hex);

    /** Creates the table, and leaves it durable, cached and with nothing to collect. */
    abstract void load(RowContent rows, long count, boolean hashed) throws IOException;

    /** Indexes the loaded table on each of some expressions, and leaves it as {@link #load} does. */
    abstract void createIndexes(List<String> fields) throws IOException;

    abstract void openSnapshot(SqlConnection reader) throws IOException;

    /** Makes the changes durable in the data files, and later commits too. It collects nothing. */
    abstract void flush() throws IOException;

    /** Returns when all that no snapshot sees is gone. */
    abstract void collect() throws IOException;

    /** Returns when the data files are durable, and the space that the server gives back is back. */
    abstract void settle() throws IOException;

    abstract boolean hasGarbage() throws IOException;

    abstract long dataBytes() throws IOException;

    abstract long logBytes() throws IOException;

    /** Gives a collector that does not run by itself its turn. */
    void afterPass() throws IOException {}

    /** Leaves nothing behind for the next trial. */
    void finish() throws IOException {}

    @Override
    public void close() throws IOException {
        closer.close();
    }
}
