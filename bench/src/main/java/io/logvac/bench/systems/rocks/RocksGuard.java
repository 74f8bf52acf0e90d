package io.logvac.bench.systems.rocks;

import io.logvac.io.Closer;
import io.logvac.io.LifeCycle;
import java.io.Closeable;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.rocksdb.AbstractNativeReference;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** Owns a RocksDB's native objects, and admits calls only until they are freed: a later one would kill the JVM. */
public final class RocksGuard implements Closeable {
    /** A use of the database. */
    @FunctionalInterface
    public interface Call<T extends @Nullable Object> {
        T run() throws RocksDBException;
    }

    /** A use of the database that has no result. */
    @FunctionalInterface
    interface Action {
        void run() throws RocksDBException;
    }

    private final Closer closer = new Closer();
    private final LifeCycle calls = new LifeCycle("the database has been closed");

    /** Takes charge of a native object, and returns it. */
    public <T extends AbstractNativeReference> T own(T object) {
        closer.add(object::close);
        return object;
    }

    /** Opens the database and takes charge of it, or frees everything. */
    public <T extends RocksDB> T open(Call<T> opener) throws IOException {
        try {
            return own(call(opener));
        } catch (IOException e) {
            Closer.closeAfter(e, this);
            throw e;
        }
    }

    /** Runs something when the last call has ended, before what is owned so far is freed. */
    void beforeFreeing(Closeable step) {
        closer.add(step);
    }

    /** Makes a call, unless closing has begun. */
    public <T extends @Nullable Object> T call(Call<T> call) throws IOException {
        calls.enter();
        try {
            return call.run();
        } catch (RocksDBException e) {
            throw new IOException("RocksDB: " + e.getMessage(), e);
        } finally {
            calls.leave();
        }
    }

    void run(Action action) throws IOException {
        call(() -> {
            action.run();
            return true;
        });
    }

    @Override
    public void close() throws IOException {
        if (calls.beginClosing()) {
            calls.awaitCalls();
            closer.close();
        }
    }
}
