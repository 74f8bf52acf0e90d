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
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A connection to a server. For one thread at a time. */
final class SqlConnection implements Closeable {
    private final Connection connection;
    private @Nullable PreparedStatement prepared;

    SqlConnection(String url, String user, String password) throws IOException {
        try {
            connection = DriverManager.getConnection(url, user, password);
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

    /** Runs the one statement that this connection repeats; only the first call's text counts. */
    void repeat(Supplier<String> sql, long... parameters) throws IOException {
        try {
            if (prepared == null) {
                prepared = connection.prepareStatement(sql.get());
            }
            for (int i = 0; i < parameters.length; i++) {
                prepared.setLong(i + 1, parameters[i]);
            }
            prepared.executeUpdate();
        } catch (SQLException e) {
            throw failure(e);
        }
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
