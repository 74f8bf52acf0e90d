package io.logvac.master.observe;

import io.logvac.Status;
import io.logvac.io.Scheduler;
import io.logvac.master.checkpoint.CollectorFiles;
import io.logvac.master.checkpoint.StoreFolder;
import io.logvac.master.pack.Bookshelf;
import io.logvac.reclaim.SpaceStats;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Splits what {@code du} says of the folder by the books and the ledger. It reads no file. Thread-safe. */
final class UsageMeter {
    /** With more files than this, measuring is done so seldom that it takes a hundredth of the time. */
    private static final int MANY_FILES = 512;

    private static final int REST_FACTOR = 100;

    private final StoreFolder folder;
    private final CollectorFiles files;
    private final Scheduler scheduler;
    private Status.@Nullable Usage last;
    private List<Object> measuredIn = List.of();
    private long restsUntilNanos;
    private boolean current;

    UsageMeter(StoreFolder folder, CollectorFiles files, Scheduler scheduler) {
        this.folder = folder;
        this.files = files;
        this.scheduler = scheduler;
    }

    /** Returns the usage. The disk is looked at only if the log, the ledger or what {@code stamp} stands for has changed. */
    synchronized Status.Usage usage(Status.Pinned pinned, SpaceStats space, long stamp) throws IOException {
        long start = scheduler.nanoTime();
        SpaceLedger ledger = files.ledger();
        List<Object> now = List.of(
                pinned,
                space,
                stamp,
                files.log().endLsa(),
                files.log().durableLsa(),
                files.log().segments().count(),
                ledger.handedOutBytes(),
                ledger.hasReserve());
        Status.Usage usage = last;
        if (usage == null || (!now.equals(measuredIn) && start - restsUntilNanos >= 0)) {
            usage = measure(pinned);
            last = usage;
            measuredIn = now;
            restsUntilNanos =
                    start + (ledger.managedFileCount() > MANY_FILES ? REST_FACTOR * (scheduler.nanoTime() - start) : 0);
        }
        current = now.equals(measuredIn);
        return usage;
    }

    /** Tells whether the last answer was not an old one that is kept to save time. */
    synchronized boolean isCurrent() {
        return current;
    }

    private Status.Usage measure(Status.Pinned pinned) throws IOException {
        long logBytes = 0;
        long ownBytes = 0;
        long hostBytes = 0;
        for (Path entry : folder.fs().list(folder.directory())) {
            String name = String.valueOf(entry.getFileName());
            if (name.equals(StoreFolder.LOG_FOLDER)) {
                logBytes += folder.fs().allocatedBytes(entry);
            } else if (StoreFolder.isCollectors(name)) {
                ownBytes += folder.fs().allocatedBytes(entry);
            } else if (!name.equals(StoreFolder.LOST_AND_FOUND)) {
                hostBytes += folder.fs().allocatedBytes(entry);
            }
        }
        Bookshelf.Totals books = files.shelf().totals(file -> files.dropped().isStanding(file));
        long ended = Math.max(0, Math.min(books.endedBytes, books.usedBytes));
        long kept = (long) (ended * Math.min(1, (double) pinned.bytes() / Math.max(1, books.endedLoggedBytes)));
        long[] parts = {
            books.usedBytes - ended,
            kept + books.droppedBytes,
            ended - kept,
            books.sizeBytes - books.usedBytes,
            files.ledger().unreturnedBytes()
        };
        for (int i = 0; i < parts.length; i++) {
            parts[i] = Math.max(0, Math.min(parts[i], hostBytes));
            hostBytes -= parts[i];
        }
        return new Status.Usage(
                parts[0], parts[1], parts[2], parts[3], parts[4], logBytes, ownBytes + hostBytes, books.counted);
    }
}
