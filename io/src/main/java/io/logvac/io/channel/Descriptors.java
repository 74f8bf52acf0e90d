package io.logvac.io.channel;

import io.logvac.io.libc.Libc;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What the process has open for one handle: a channel, and after the first punch a second descriptor for the C library.
 * They outlive the handle while the host has the file locked. One owner at a time punches and closes.
 */
public final class Descriptors implements Closeable {
    public final CallerChannel channel;
    public final boolean writable;

    private final Path path;
    private @Nullable Libc libc;
    private int punchDescriptor;

    public Descriptors(Path path, CallerChannel channel, boolean writable) {
        this.path = path;
        this.channel = channel;
        this.writable = writable;
    }

    /** Opens the second descriptor if need be, and returns false if the file cannot be reached. */
    public boolean prepareToPunch(Libc c, Inode inode) throws IOException {
        if (libc == null) {
            punchDescriptor = inode.reopen(c).orElse(-1);
            libc = punchDescriptor < 0 ? null : c;
        }
        return libc != null;
    }

    /** Punches a hole, after {@link #prepareToPunch}, or returns false if that cannot be done. */
    public boolean punch(Path name, long position, long length) throws IOException {
        return libc != null && libc.punch(name, punchDescriptor, position, length);
    }

    @Override
    public void close() throws IOException {
        try (channel) {
            Libc c = libc;
            libc = null;
            if (c != null) {
                c.close(path, punchDescriptor);
            }
        }
    }
}
