package io.logvac.io;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;

/** Closes a number of things, the last added first, and loses none of their failures. Not thread-safe. */
public final class Closer implements Closeable {
    private final Deque<Closeable> open = new ArrayDeque<>();

    /** Creates an empty one. */
    public Closer() {}

    /** Closes something on the way out of a failure, to which a second failure is attached. */
    public static void closeAfter(Throwable failure, Closeable resource) {
        try {
            resource.close();
        } catch (IOException | RuntimeException | Error e) {
            if (!e.equals(failure)) {
                failure.addSuppressed(e);
            }
        }
    }

    /** Takes charge of something, and returns it. */
    public <T extends Closeable> T add(T resource) {
        open.push(resource);
        return resource;
    }

    @Override
    public void close() throws IOException {
        while (!open.isEmpty()) {
            try {
                open.pop().close();
            } catch (IOException | RuntimeException | Error e) {
                closeAfter(e, this);
                throw e;
            }
        }
    }
}
