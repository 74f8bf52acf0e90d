package io.logvac.io.lock;

import io.logvac.io.channel.CallerChannel;
import io.logvac.io.channel.Descriptors;
import java.io.IOException;
import java.nio.channels.OverlappingFileLockException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Puts off closing a file on which other code in this JVM holds a {@code FileLock}: POSIX drops all of a process's locks
 * on a file when it closes any descriptor of it. The locks are the process's, so this table is too. Thread-safe.
 *
 * <p>The next opening of such a file takes what was kept, so a file keeps no more descriptors than were in use at once.
 * While any are kept, a thread looks once a second for locks that have gone.
 *
 * <p>The JDK tells of a lock only by refusing another. So a file that has none is share-locked while it is being closed.
 */
public final class LockedFiles {
    private static final System.Logger LOG = System.getLogger(LockedFiles.class.getName());
    private static final long SWEEP_NANOS = 1_000_000_000;

    /** By the file's key. A list belongs to the key's monitor. */
    private static final Map<Object, List<Descriptors>> KEPT = new ConcurrentHashMap<>();
    /** They keep one closing from taking another's lock for the host's. */
    private static final List<Object> MONITORS =
            Stream.generate(Object::new).limit(64).toList();

    private static boolean sweeping;

    private LockedFiles() {}

    /** Hands over descriptors that were kept for a file, or returns null if none will do. */
    public static @Nullable Descriptors reuse(@Nullable Object key, boolean writable) {
        if (key == null || !KEPT.containsKey(key)) {
            return null;
        }
        synchronized (monitorOf(key)) {
            List<Descriptors> kept = KEPT.getOrDefault(key, new ArrayList<>());
            for (int i = 0; i < kept.size(); i++) {
                if (kept.get(i).writable || !writable) {
                    return kept.remove(i);
                }
            }
            return null;
        }
    }

    /** Closes a file's descriptors, whose channel can read, now or once it is no longer locked. */
    public static void close(@Nullable Object key, Descriptors descriptors) throws IOException {
        if (key == null || CallerChannel.ON_WINDOWS) {
            descriptors.close();
            return;
        }
        synchronized (monitorOf(key)) {
            KEPT.computeIfAbsent(key, absent -> new ArrayList<>()).add(descriptors);
            try {
                closeUnlessLocked(key);
            } finally {
                if (KEPT.containsKey(key)) {
                    startSweeping();
                }
            }
        }
    }

    private static void closeUnlessLocked(Object key) throws IOException {
        List<Descriptors> kept = KEPT.get(key);
        if (kept == null || (!kept.isEmpty() && isLocked(kept.get(0).channel))) {
            return;
        }
        // The first, which may hold the lock that asked, is closed last.
        Collections.reverse(kept);
        KEPT.remove(key);
        CloseHelper.closeAll(kept);
    }

    private static boolean isLocked(CallerChannel channel) {
        try {
            channel.tryLock(true);
        } catch (OverlappingFileLockException heldInThisJvm) {
            return true;
        } catch (IOException e) {
            LOG.log(System.Logger.Level.DEBUG, "a file cannot be locked, so it has no lock to lose", e);
        }
        return false;
    }

    private static synchronized void startSweeping() {
        if (!sweeping) {
            Thread thread = new Thread(LockedFiles::sweep, "logvac-locked-files");
            thread.setDaemon(true);
            thread.start();
            sweeping = true;
        }
    }

    private static synchronized boolean goesOnSweeping() {
        sweeping = !KEPT.isEmpty();
        return sweeping;
    }

    private static void sweep() {
        do {
            Thread.interrupted(); // Or the pause would end at once.
            LockSupport.parkNanos(SWEEP_NANOS);
            try {
                KEPT.keySet().forEach(LockedFiles::sweep);
            } catch (OutOfMemoryError | IllegalMonitorStateException shortage) {
                // What is still kept is looked at in the next round.
            }
        } while (goesOnSweeping());
    }

    private static void sweep(Object key) {
        synchronized (monitorOf(key)) {
            try {
                closeUnlessLocked(key);
            } catch (IOException e) {
                LOG.log(System.Logger.Level.WARNING, "cannot close a file that was kept open for its lock", e);
            }
        }
    }

    private static Object monitorOf(Object key) {
        return MONITORS.get(Math.floorMod(key.hashCode(), MONITORS.size()));
    }
}
