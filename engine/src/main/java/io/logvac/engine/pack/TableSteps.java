package io.logvac.engine.pack;

import io.logvac.Mover;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.SharedCheckpoint;
import io.logvac.engine.table.Storage;
import java.io.IOException;

/** Runs the steps that pack one storage, for as long as its table reads it and no copy is being made of it. */
final class TableSteps {
    final Storage storage;
    final Mover mover;
    private final Gate gate;
    private final SharedCheckpoint checkpoint;
    private final boolean limited;
    private final long poolBytes;
    private boolean refused;

    TableSteps(Storage storage, Mover mover, Gate gate, SharedCheckpoint checkpoint, boolean limited, long poolBytes) {
        this.poolBytes = poolBytes;
        this.storage = storage;
        this.mover = mover;
        this.gate = gate;
        this.checkpoint = checkpoint;
        this.limited = limited;
    }

    /** Tells whether a step could not run. */
    boolean wasRefused() {
        return refused;
    }

    /** Runs something as a writer of the table would, outside the gate. */
    void asWriter(Gate.Step step) throws IOException {
        refused = refused || !storage.tryMoves(checkpoint, step);
    }

    /** Accounts for some work, and tells whether to go on. Under a limit on I/O, it writes what has changed. */
    boolean proceed(int pages, long moreBytes) throws IOException {
        int[] written = {0};
        if (limited) {
            gate.pass(() -> written[0] =
                    storage.heap.file().writeCleaned() + storage.index.file().writeCleaned());
        }
        return mover.proceed(
                        (long) Math.max(pages, written[0]) * storage.heap.file().pageBytes() + moreBytes)
                && !refused;
    }

    /** Moves visit the index in no order. If the pool can hold it, a leaf is then not written for each move. */
    Access indexAccess() {
        PagedFile index = storage.index.file();
        if (limited) {
            return Access.PACED_WRITE;
        }
        return (long) index.pageCount() * index.pageBytes() > poolBytes * 3 / 4 ? Access.COLD_WRITE : Access.WRITE;
    }
}
