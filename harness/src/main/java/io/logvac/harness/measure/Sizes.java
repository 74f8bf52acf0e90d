package io.logvac.harness.measure;

import io.logvac.Status;
import io.logvac.engine.Store;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Set;
import java.util.function.Predicate;

/**
 * What a store holds and what it takes on disk, as {@code du} counts.
 *
 * @param liveBytes the keys and values of the newest versions
 * @param dataBytes all in the folder but the log and the reserve
 * @param logBytes the log
 * @param backlogBytes the log that waits to be vacuumed
 * @param usage what the folder is taken by
 */
public record Sizes(long liveBytes, long dataBytes, long logBytes, long backlogBytes, Status.Usage usage) {
    /** What a new ext4 volume has at its root. It is no part of a store there. */
    private static final String LOST_AND_FOUND = "lost+found";

    private static final String LOG = "wal";
    private static final Set<String> NOT_DATA = Set.of(LOG, "reserve", LOST_AND_FOUND);

    /** Measures an open store. Any thread may. */
    public static Sizes of(Store store, FileSystem fs, Path directory) throws IOException {
        Status status = store.vacuum().status();
        return new Sizes(
                store.liveBytes(),
                dataBytes(fs, directory),
                fs.allocatedBytes(directory.resolve(LOG)),
                status.backlog().bytes(),
                status.usage());
    }

    /** Measures the data of a store, open or closed. */
    public static long dataBytes(FileSystem fs, Path directory) throws IOException {
        return allocatedBytes(fs, directory, name -> !NOT_DATA.contains(name));
    }

    /** Measures those entries of a folder whose names pass a test. */
    public static long allocatedBytes(FileSystem fs, Path folder, Predicate<String> counts) throws IOException {
        long bytes = 0;
        for (Path entry : fs.list(folder)) {
            if (counts.test(String.valueOf(entry.getFileName()))) {
                bytes += fs.allocatedBytes(entry);
            }
        }
        return bytes;
    }

    /** Tells whether a folder has nothing of a store in it, or of anything else. */
    public static boolean isEmpty(FileSystem fs, Path folder) throws IOException {
        return fs.list(folder).stream().allMatch(entry -> entry.endsWith(LOST_AND_FOUND));
    }
}
