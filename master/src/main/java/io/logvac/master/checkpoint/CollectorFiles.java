package io.logvac.master.checkpoint;

import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.io.format.ShadowFile;
import io.logvac.master.pack.Bookshelf;
import io.logvac.master.timeline.Staging;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.Log;
import io.logvac.workers.PinnedList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The collector's open files, which one checkpoint commits together. {@code data} is guarded by the master. Only a store
 * with a timeline has {@code staging}.
 */
public record CollectorFiles(
        Log log,
        VacuumData data,
        DroppedFiles dropped,
        PinnedList pinned,
        SpaceLedger ledger,
        Bookshelf shelf,
        @Nullable Staging staging) {
    /** Returns the shadow-paged files that the checkpoint syncs and commits itself. The ledger does its own. */
    public List<ShadowFile> shadowed() {
        return staging == null
                ? List.of(data.file(), dropped.file(), pinned.file())
                : List.of(data.file(), dropped.file(), pinned.file(), staging.file());
    }
}
