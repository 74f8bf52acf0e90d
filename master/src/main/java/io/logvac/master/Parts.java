package io.logvac.master;

import io.logvac.Host;
import io.logvac.RemovalListener;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.FileSystem;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** An open store's files and surroundings, which the agents share. {@code data} is the master's alone. */
record Parts(
        FileSystem fs,
        Scheduler scheduler,
        Path directory,
        long storeId,
        Calls calls,
        Settings settings,
        RateLimiter budget,
        Log log,
        VacuumData data,
        DroppedFiles dropped,
        PinnedList pinned,
        SpaceLedger ledger,
        Host host,
        @Nullable RemovalListener listener) {
    /** Gives back all the space that is due. That ends in a sync, so a failure stops the store. */
    void drainLedger() throws IOException {
        try {
            ledger.drain();
        } catch (IOException e) {
            throw log.fail(e);
        }
    }

    void requireOpen() {
        calls.uses.requireOpen();
    }

    /** Runs a change that cannot be taken up again halfway. It starts only with memory to spare, and a failure is final. */
    <T> T whole(Calls.Body<T> change) throws IOException {
        HeapMargin.require();
        try {
            return change.run();
        } catch (IOException | RuntimeException | Error e) {
            log.fail(e);
            throw e;
        }
    }
}
