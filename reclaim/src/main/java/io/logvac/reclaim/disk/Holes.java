package io.logvac.reclaim.disk;

import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.HoleSupport;
import io.logvac.io.NoSpaceException;
import io.logvac.io.RateLimiter;
import io.logvac.io.ScratchFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The punch of both ledgers' sweeps. It gives up the reserve on a full disk, charges the rate limit, and counts the holes
 * that are sure to free their blocks. Thread-safe.
 */
public final class Holes {
    /** The most that one call punches. The file system keeps the file's writers waiting meanwhile. */
    public static final long MAX_PUNCH_BYTES = 64L << 20;

    private static final System.Logger LOG = System.getLogger(Holes.class.getName());

    private final RateLimiter limiter;
    private final Reserve reserve;
    private final AtomicLong punchedBytes = new AtomicLong();
    private final AtomicLong punches = new AtomicLong();
    private final AtomicBoolean warned = new AtomicBoolean();
    private volatile HoleSupport support = HoleSupport.FULL;

    /** Creates one that takes punching to work until a call says otherwise. */
    public Holes(RateLimiter limiter, Reserve reserve) {
        this.reserve = reserve;
        this.limiter = limiter;
    }

    /** Tells whether a file may be punched or cut short: a second hard link may be somebody's backup. */
    public static boolean mayShrink(FileHandle file) throws IOException {
        return file.linkCount() == 1;
    }

    /** Finds out what holes achieve in a folder: by asking, and by a punch behind the end of a file that is at rest. */
    public void probe(FileSystem fs, Path directory, Path path, int blockBytes) throws IOException {
        support = fs.holeSupport(directory);
        if (isSupported() || support.effect() == HoleSupport.Effect.UNKNOWN) {
            try (FileHandle file = fs.open(path, FileSystem.Mode.WRITE)) {
                boolean worked = file.punch((file.size() / blockBytes + 1) * blockBytes, blockBytes);
                support = worked ? HoleSupport.FULL : HoleSupport.REFUSED;
            } catch (NoSpaceException e) {
                support = HoleSupport.FULL; // It understood the call.
            }
        }
        // Whoever only looks at a store has no space to give back, and finds the reason in the status.
        warned.set(fs instanceof ScratchFileSystem);
        warnUnlessSupported(directory);
    }

    /** Punches a range on a disk where a hole frees its blocks, and returns false if that is refused. */
    public boolean punch(FileHandle file, long offset, long lengthBytes) throws IOException {
        return punch(file, offset, lengthBytes, HoleSupport.FULL);
    }

    /** Punches a range on a disk that has said what it expects of that, and returns false if it is refused. */
    public boolean punch(FileHandle file, long offset, long lengthBytes, HoleSupport expected) throws IOException {
        boolean worked = reserve.spendOn(() -> file.punch(offset, lengthBytes));
        if (expected.effect() == (worked ? HoleSupport.Effect.FREES_WHOLE_EXTENTS : HoleSupport.Effect.NONE)) {
            support = expected;
        } else {
            support = worked ? HoleSupport.FULL : HoleSupport.REFUSED;
        }
        if (worked) {
            punches.incrementAndGet();
            punchedBytes.addAndGet(isSupported() ? lengthBytes : 0);
            limiter.charge(lengthBytes);
        }
        warnUnlessSupported(file.path());
        return worked;
    }

    /** Tells whether holes free their blocks, by the last probe or punch. */
    public boolean isSupported() {
        return support.effect() == HoleSupport.Effect.FREES_BLOCKS;
    }

    /** Returns what the last probe or punch found. */
    public HoleSupport support() {
        return support;
    }

    /** Returns the length of the holes so far that were sure to free their blocks. */
    public long punchedBytes() {
        return punchedBytes.get();
    }

    /** Returns the number of holes so far. */
    public long punches() {
        return punches.get();
    }

    private void warnUnlessSupported(Path place) {
        if (!isSupported() && !warned.getAndSet(true)) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "dead space in " + place + " may stay taken until its file is rewritten, since holes "
                            + support.reason());
        }
    }
}
