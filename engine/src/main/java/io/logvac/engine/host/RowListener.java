package io.logvac.engine.host;

import io.logvac.RemovalListener;
import io.logvac.RemovalListener.Removal;
import java.io.IOException;

/** Passes on what a listener is to hear of the engine: its rows and files, and not the entries of secondary indexes. */
public record RowListener(RemovalListener listener, EngineHost host) implements RemovalListener {
    @Override
    public void versionRemoved(Removal removal) throws IOException {
        if (host.holdsRows(removal.fileId())) {
            listener.versionRemoved(removal);
        }
    }

    @Override
    public void batchRemoved(int fileId) throws IOException {
        if (host.holdsRows(fileId)) {
            listener.batchRemoved(fileId);
        }
    }

    @Override
    public void fileDestroyed(int fileId) throws IOException {
        listener.fileDestroyed(fileId);
    }

    @Override
    public void flush() throws IOException {
        listener.flush();
    }
}
