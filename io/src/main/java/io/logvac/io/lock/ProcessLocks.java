package io.logvac.io.lock;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.logvac.io.channel.CallerChannel;
import io.logvac.io.channel.Descriptors;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The JDK's file locks, which belong to the process: closing any descriptor of a file drops its lock. So a locked file
 * is never opened again, and the table that ensures it is the process's too.
 */
final class ProcessLocks {
    private static final Map<Object, Held> HELD = new HashMap<>();

    private static final class Held {
        final Descriptors descriptors;
        final boolean shared;
        int holders;

        Held(Descriptors descriptors, boolean shared) {
            this.descriptors = descriptors;
            this.shared = shared;
        }
    }

    private ProcessLocks() {}

    /** Creates a lock file. That closes a descriptor, so no other thread may lock it meanwhile. */
    static synchronized void create(Path file) throws IOException {
        Files.createFile(file);
    }

    static synchronized boolean isHeld(Path file) throws IOException {
        return !HELD.isEmpty() && HELD.containsKey(keyOf(file));
    }

    /** Locks an existing file, or returns null if a conflicting lock is held. */
    static synchronized @Nullable Closeable tryLock(Path file, boolean shared) throws IOException {
        Object key = keyOf(file);
        Held held = HELD.get(key);
        if (held == null) {
            Descriptors descriptors = LockedFiles.reuse(key, !shared);
            if (descriptors == null) {
                CallerChannel channel = shared ? new CallerChannel(file, READ) : new CallerChannel(file, READ, WRITE);
                descriptors = new Descriptors(file, channel, !shared);
            }
            boolean granted = false;
            try {
                granted = descriptors.channel.tryLock(shared);
            } catch (OverlappingFileLockException heldByOtherCode) {
                return null;
            } finally {
                if (!granted) {
                    LockedFiles.close(key, descriptors);
                }
            }
            if (!granted) {
                return null;
            }
            held = new Held(descriptors, shared);
            HELD.put(key, held);
        } else if (!shared || !held.shared) {
            return null;
        }
        held.holders++;
        AtomicBoolean open = new AtomicBoolean(true);
        return () -> {
            if (open.getAndSet(false)) {
                release(key);
            }
        };
    }

    private static synchronized void release(Object key) throws IOException {
        Held held = Objects.requireNonNull(HELD.get(key));
        if (--held.holders == 0) {
            HELD.remove(key);
            held.descriptors.close();
        }
    }

    private static Object keyOf(Path file) throws IOException {
        Object key = Files.readAttributes(file, BasicFileAttributes.class).fileKey();
        return key == null ? file.toRealPath() : key;
    }
}
