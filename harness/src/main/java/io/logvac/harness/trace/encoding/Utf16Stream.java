package io.logvac.harness.trace.encoding;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/**
 * Turns UTF-16 with a byte-order mark into UTF-8. Unlike a {@code Reader}, it hands over all that comes before a bad
 * unit, so that the lines before it run and the error has the right line number.
 */
final class Utf16Stream extends ChunkStream {
    private final InputStream in;
    private final CharsetDecoder decoder = StandardCharsets.UTF_16.newDecoder();
    private final ByteBuffer units = ByteBuffer.allocate(1 << 16);
    private final CharBuffer text = CharBuffer.allocate(1 << 15);
    private boolean malformed;

    Utf16Stream(InputStream in) {
        this.in = in;
    }

    @Override
    protected byte @Nullable [] nextChunk() throws IOException {
        if (malformed) {
            throw new IOException("the text is not valid UTF-16: it has a lone surrogate");
        }
        int count = in.read(units.array(), units.position(), units.remaining());
        if (count < 0) {
            if (units.position() > 0) {
                throw new IOException("the text is not valid UTF-16: it ends in the middle of a character");
            }
            return null;
        }
        units.position(units.position() + count).flip();
        malformed = decoder.decode(units, text.clear(), false).isError();
        units.compact();
        return text.flip().toString().getBytes(StandardCharsets.UTF_8);
    }

    @Override
    public void close() throws IOException {
        in.close();
    }
}
