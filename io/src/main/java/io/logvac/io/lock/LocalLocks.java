package io.logvac.io.lock;

import io.logvac.io.channel.Patience;
import io.logvac.io.libc.Libc;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * File locks. On Linux they belong to an open file description, so nothing else that the process does with the file can
 * drop one, and a probe takes none. Elsewhere they are {@link ProcessLocks}. The two kinds exclude each other.
 */
public final class LocalLocks {
    /** A process without the C library probes by holding a shared lock for a moment, which this outlasts. */
    private static final int EXCLUSIVE_TRIES = 25;

    private static final long RETRY_NANOS = 4_000_000;

    private final Supplier<Optional<Libc>> libc;

    public LocalLocks(Supplier<Optional<Libc>> libc) {
        this.libc = libc;
    }

    /** Locks a file, which an exclusive lock creates if need be, or returns null if a conflicting lock is held. */
    public @Nullable Closeable lock(Path file, boolean shared) throws IOException {
        if (!shared && !Files.exists(file)) {
            create(file);
        }
        Closeable lock = tryLock(file, shared);
        for (int tries = 1; lock == null && !shared && tries < EXCLUSIVE_TRIES; tries++) {
            Patience.sleep(RETRY_NANOS);
            lock = tryLock(file, false);
        }
        return lock;
    }

    public boolean isLocked(Path file) throws IOException {
        try {
            Libc c = libc.get().orElse(null);
            if (c != null) {
                int fd = c.open(file, false);
                Closeable descriptor = c.closing(file, fd);
                try (descriptor) {
                    Libc.Grant grant = c.probeSharedLock(file, fd);
                    if (grant != Libc.Grant.UNSUPPORTED) {
                        return grant == Libc.Grant.REFUSED;
                    }
                }
            }
            try (Closeable probe = ProcessLocks.tryLock(file, true)) {
                return probe == null;
            }
        } catch (NoSuchFileException e) {
            return false;
        }
    }

    private static void create(Path file) throws IOException {
        try {
            ProcessLocks.create(file);
        } catch (FileAlreadyExistsException byARival) {
            // The lock decides between us.
        }
    }

    private @Nullable Closeable tryLock(Path file, boolean shared) throws IOException {
        Libc c = libc.get().orElse(null);
        if (c == null || ProcessLocks.isHeld(file)) {
            return ProcessLocks.tryLock(file, shared);
        }
        int fd = c.open(file, !shared);
        Libc.Grant grant = Libc.Grant.REFUSED;
        try {
            grant = c.tryLock(file, fd, shared);
        } finally {
            if (grant != Libc.Grant.GRANTED) {
                c.close(file, fd);
            }
        }
        return switch (grant) {
            case GRANTED -> releaser(c, file, fd);
            case REFUSED -> null;
            case UNSUPPORTED -> ProcessLocks.tryLock(file, shared);
        };
    }

    private static Closeable releaser(Libc c, Path file, int fd) {
        AtomicBoolean held = new AtomicBoolean(true);
        return () -> {
            if (held.getAndSet(false)) {
                try {
                    // A child that is being started has a copy of the descriptor, which would keep the lock.
                    c.unlock(file, fd);
                } finally {
                    c.close(file, fd);
                }
            }
        };
    }
}
