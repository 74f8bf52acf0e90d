package io.logvac.engine.table;

import io.logvac.io.FileHandle;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a bounded number of files open, behind handles that stay valid. Thread-safe.
 *
 * <p>A file that has been idle for long is closed for the next, a clean one if there is any. If it has been written to,
 * it is synced first: the system need not tell a later descriptor that it failed to write those bytes.
 */
public final class OpenFiles {
    private static final int SAMPLE = 32;
    private static final int USUAL_DESCRIPTORS = 1024;
    private static final int MOST_BY_DEFAULT = 16_384;

    /** One file, which can be opened again and again. */
    interface Source {
        Path path();

        FileHandle open() throws IOException;
    }

    @FunctionalInterface
    private interface Use {
        long on(FileHandle file) throws IOException;
    }

    /** Who has each descriptor. This object's lock guards it, and the handles' fields; no I/O is done under it. */
    private final @Nullable Handle[] slots;

    private final Consumer<IOException> stop;
    private final BitSet taken;
    private int hand;
    private long clock;
    private int waiters;

    /** Creates an empty set, which calls {@code stop} if a sync that nobody asked for fails. */
    OpenFiles(int most, Consumer<IOException> stop) {
        this.slots = new Handle[most];
        this.taken = new BitSet(most);
        this.stop = stop;
    }

    /** Returns a quarter of the process's limit on descriptors, as far as Linux tells that. */
    public static int usualMost() {
        try {
            Matcher limit = Pattern.compile("Max open files +([0-9]{1,18})")
                    .matcher(Files.readString(Path.of("/proc/self/limits")));
            return (int) Math.max(
                    1,
                    Math.min(MOST_BY_DEFAULT, (limit.find() ? Long.parseLong(limit.group(1)) : USUAL_DESCRIPTORS) / 4));
        } catch (IOException notLinux) {
            return USUAL_DESCRIPTORS / 4;
        }
    }

    /** Returns a handle, which opens its file when it is first used. */
    FileHandle handleOf(Source source) {
        return new Handle(source);
    }

    private FileHandle acquire(Handle wanted) throws IOException {
        Handle ousted;
        synchronized (this) {
            int slot = -1;
            while (wanted.changing || (!wanted.closed && wanted.file == null && (slot = idleSlot()) < 0)) {
                await();
            }
            if (wanted.closed) {
                throw new IOException("cannot use " + wanted.path() + ": it is closed");
            }
            wanted.users++;
            wanted.usedAt = ++clock;
            if (wanted.file != null) {
                return wanted.file;
            }
            ousted = slots[slot];
            slots[slot] = wanted;
            taken.set(slot);
            wanted.slot = slot;
            wanted.changing = true;
            if (ousted != null) {
                ousted.changing = true;
            }
        }
        FileHandle file = null;
        try {
            if (ousted != null) {
                shut(ousted);
            }
            file = wanted.source.open();
            return file;
        } finally {
            synchronized (this) {
                wanted.file = file;
                wanted.changing = false;
                if (file == null) {
                    wanted.users--;
                    slots[wanted.slot] = null;
                    taken.clear(wanted.slot);
                }
                notifyAll();
            }
        }
    }

    private synchronized void release(Handle handle) {
        if (--handle.users == 0 && waiters > 0) {
            notifyAll();
        }
    }

    private void shut(Handle ousted) throws IOException {
        boolean safe = false;
        try (FileHandle file = Objects.requireNonNull(ousted.file)) {
            try {
                if (ousted.unsynced) {
                    file.sync();
                }
                safe = true;
            } catch (IOException e) {
                stop.accept(e);
                throw e;
            }
        } finally {
            synchronized (this) {
                ousted.unsynced = !safe;
                ousted.file = null;
                ousted.changing = false;
                notifyAll();
            }
        }
    }

    /** Returns a free slot, or else that of the best of some idle files, or else -1. */
    private int idleSlot() {
        int free = taken.nextClearBit(0);
        if (free < slots.length) {
            return free;
        }
        Handle best = null;
        for (int seen = 0, left = slots.length; seen < SAMPLE && left > 0; left--) {
            hand = (hand + 1) % slots.length;
            Handle handle = Objects.requireNonNull(slots[hand]);
            if (handle.users == 0 && !handle.changing) {
                seen++;
                boolean better = best == null
                        || (handle.unsynced == best.unsynced ? handle.usedAt < best.usedAt : best.unsynced);
                best = better ? handle : best;
            }
        }
        return best == null ? -1 : best.slot;
    }

    /** Waits for one call of another thread to end. As with all I/O, an interrupt stays pending and fails nothing. */
    @SuppressWarnings("WaitNotInLoop") // Each caller loops.
    private void await() {
        boolean interrupted = Thread.interrupted();
        waiters++;
        try {
            wait();
        } catch (InterruptedException e) {
            interrupted = true;
        } finally {
            waiters--;
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private final class Handle implements FileHandle {
        private final Source source;
        private @Nullable FileHandle file;
        private int slot;
        private int users;
        private long usedAt;

        /** Whether some thread is opening or closing its file. */
        private boolean changing;

        private boolean closed;
        private volatile boolean unsynced;

        Handle(Source source) {
            this.source = source;
        }

        @Override
        public Path path() {
            return source.path();
        }

        @Override
        public int read(long position, byte[] into, int offset, int length) throws IOException {
            return (int) use(false, open -> open.read(position, into, offset, length));
        }

        @Override
        public void write(long position, byte[] from, int offset, int length) throws IOException {
            use(true, open -> {
                open.write(position, from, offset, length);
                return 0;
            });
        }

        @Override
        public void sync() throws IOException {
            synchronized (OpenFiles.this) {
                if (file == null && !changing && !unsynced && !closed) {
                    return;
                }
            }
            use(false, open -> {
                unsynced = false;
                open.sync();
                return 0;
            });
        }

        @Override
        public long size() throws IOException {
            return use(false, FileHandle::size);
        }

        @Override
        public void truncate(long size) throws IOException {
            use(true, open -> {
                open.truncate(size);
                return 0;
            });
        }

        @Override
        public boolean punch(long position, long length) throws IOException {
            return use(true, open -> open.punch(position, length) ? 1 : 0) == 1;
        }

        @Override
        public int linkCount() throws IOException {
            return (int) use(false, FileHandle::linkCount);
        }

        @Override
        public void close() throws IOException {
            FileHandle open;
            synchronized (OpenFiles.this) {
                closed = true;
                while (changing || users > 0) {
                    await();
                }
                open = file;
                file = null;
                if (open != null) {
                    slots[slot] = null;
                    taken.clear(slot);
                    OpenFiles.this.notifyAll();
                }
            }
            if (open != null) {
                open.close();
            }
        }

        private long use(boolean changes, Use use) throws IOException {
            FileHandle open = acquire(this);
            try {
                return use.on(open);
            } finally {
                if (changes) {
                    unsynced = true;
                }
                release(this);
            }
        }
    }
}
