package io.logvac.engine;

import io.logvac.engine.secondary.IndexBuilder;
import io.logvac.engine.table.IndexKey;
import java.io.Closeable;
import java.io.IOException;

/** Lets the simulation do other things between the steps of an index's build. */
public final class SteppedBuild implements Closeable {
    private final IndexBuilder builder;

    public SteppedBuild(Store store, String table, String name, int offset, int length) throws IOException {
        builder = store.beginIndex(table, new IndexKey(name, offset, length));
    }

    public IndexBuilder.State step() throws IOException {
        return builder.step();
    }

    @Override
    public void close() throws IOException {
        builder.close();
    }
}
