package io.logvac.bench.ycsb;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.Vector;
import org.jspecify.annotations.Nullable;
import site.ycsb.ByteIterator;
import site.ycsb.DB;
import site.ycsb.Status;

/** YCSB's five calls on a {@link RowStore}. Like every {@link DB}, for one thread. */
abstract class RowStoreDb extends DB {
    @FunctionalInterface
    private interface Call {
        boolean findsRow() throws IOException;
    }

    abstract RowStore rows();

    /** Hears of a call that has ended, and returns what YCSB is told. */
    abstract Status ended(Operation operation, String key, Status status);

    /** Hears of a call that has failed, and returns what YCSB is told. */
    abstract Status failed(IOException cause);

    @Override
    public final Status read(String table, String key, @Nullable Set<String> fields, Map<String, ByteIterator> result) {
        return call(Operation.READ, key, () -> {
            byte[] row = rows().get(table, bytes(key));
            if (row != null) {
                RecordFormat.decode(row, fields, result);
            }
            return row != null;
        });
    }

    @Override
    @SuppressWarnings({"JdkObsolete", "NonApiType"}) // The types are YCSB's.
    public final Status scan(
            String table,
            String from,
            int count,
            @Nullable Set<String> fields,
            Vector<HashMap<String, ByteIterator>> result) {
        return call(Operation.SCAN, from, () -> {
            for (byte[] row : rows().scan(table, bytes(from), count)) {
                HashMap<String, ByteIterator> record = new HashMap<>();
                RecordFormat.decode(row, fields, record);
                result.add(record);
            }
            return true;
        });
    }

    @Override
    public final Status update(String table, String key, Map<String, ByteIterator> values) {
        Map<String, byte[]> changes = RecordFormat.drain(values);
        return call(
                Operation.UPDATE, key, () -> rows().update(table, bytes(key), row -> RecordFormat.merge(row, changes)));
    }

    @Override
    public final Status insert(String table, String key, Map<String, ByteIterator> values) {
        return call(Operation.INSERT, key, () -> {
            rows().put(table, bytes(key), RecordFormat.encode(RecordFormat.drain(values)));
            return true;
        });
    }

    @Override
    public final Status delete(String table, String key) {
        return call(Operation.DELETE, key, () -> rows().delete(table, bytes(key)));
    }

    private Status call(Operation operation, String key, Call call) {
        try {
            return ended(operation, key, call.findsRow() ? Status.OK : Status.NOT_FOUND);
        } catch (IOException e) {
            return failed(e);
        }
    }

    private static byte[] bytes(String key) {
        return key.getBytes(StandardCharsets.UTF_8);
    }
}
