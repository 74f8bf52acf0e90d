package io.logvac.bench.systems.sql;

import io.logvac.bench.machine.Programs;
import java.io.Closeable;
import java.io.IOException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.HashMap;
import java.util.Map;
import java.util.function.ObjLongConsumer;

/** A connection to a server. For one thread at a time. */
final class SqlConnection implements Closeable {
    private static final int MAX_PREPARED = 8;
    private static final int SCAN_ROWS = 100_000;

    private final Connection connection;
    private final Map<String, PreparedStatement> prepared = new HashMap<>();

    SqlConnection(String url, String password) throws IOException {
        try {
            connection = DriverManager.getConnection(url, "bench", password);
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    void run(String... statements) throws IOException {
        try (Statement statement = connection.createStatement()) {
            for (String sql : statements) {
                statement.execute(sql);
            }
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    /** Returns the last column of a query's first row. */
    long number(String query) throws IOException {
        try (Statement statement = connection.createStatement();
                ResultSet result = statement.executeQuery(query)) {
            if (!result.next()) {
                throw new SQLException("no answer to " + query);
            }
            return result.getLong(result.getMetaData().getColumnCount());
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    /** Makes the statements from now on wait for {@link #commit}. */
    void begin() throws IOException {
        try {
            connection.setAutoCommit(false);
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    void commit() throws IOException {
        try {
            connection.commit();
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    /** Runs a statement that is likely to be repeated. */
    void change(String sql, Object... parameters) throws IOException {
        try {
            prepare(sql, parameters).executeUpdate();
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    /** Returns the first column of the first row of a query that is likely to be repeated. */
    <T> T first(Class<T> type, String query, Object... parameters) throws IOException {
        try (ResultSet result = prepare(query, parameters).executeQuery()) {
            if (!result.next()) {
                throw new SQLException("no answer to " + query);
            }
            return type.cast(type == Long.class ? (Object) result.getLong(1) : result.getBytes(1));
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    /** Visits the table's rows before a key, in order. They are fetched in parts, since a driver keeps each whole. */
    void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException {
        String query = "SELECT k, v FROM t WHERE k > ? AND k < ? ORDER BY k LIMIT " + SCAN_ROWS;
        long last = -1;
        for (int count = SCAN_ROWS; count == SCAN_ROWS; ) {
            try (ResultSet result = prepare(query, last, endKey).executeQuery()) {
                for (count = 0; result.next(); count++) {
                    last = result.getLong(1);
                    row.accept(result.getBytes(2), last);
                }
            } catch (SQLException e) {
                throw failure(e);
            }
        }
    }

    private PreparedStatement prepare(String sql, Object... parameters) throws SQLException {
        PreparedStatement statement = prepared.get(sql);
        if (statement == null) {
            if (prepared.size() == MAX_PREPARED) {
                for (PreparedStatement old : prepared.values()) {
                    old.close();
                }
                prepared.clear();
            }
            statement = connection.prepareStatement(sql);
            prepared.put(sql, statement);
        }
        for (int i = 0; i < parameters.length; i++) {
            statement.setObject(i + 1, parameters[i]);
        }
        return statement;
    }

    @Override
    public void close() throws IOException {
        try {
            connection.close();
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    private static IOException failure(SQLException e) {
        return new IOException(Programs.tail(String.valueOf(e.getMessage())), e);
    }
}
