package io.logvac.harness.trace.encoding;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A stream whose bytes are made a chunk at a time. A read never waits for more than one chunk. */
public abstract class ChunkStream extends InputStream {
    private ByteBuffer chunk = ByteBuffer.allocate(0);

    /** Returns the next chunk, which may be empty, or null at the end. */
    protected abstract byte @Nullable [] nextChunk() throws IOException;

    @Override
    public final int read() throws IOException {
        return ready() ? chunk.get() & 0xff : -1;
    }

    @Override
    public final int read(byte[] into, int offset, int length) throws IOException {
        if (length == 0) {
            return 0;
        }
        if (!ready()) {
            return -1;
        }
        int count = Math.min(length, chunk.remaining());
        chunk.get(into, offset, count);
        return count;
    }

    private boolean ready() throws IOException {
        while (!chunk.hasRemaining()) {
            byte[] next = nextChunk();
            if (next == null) {
                return false;
            }
            chunk = ByteBuffer.wrap(next);
        }
        return true;
    }
}
