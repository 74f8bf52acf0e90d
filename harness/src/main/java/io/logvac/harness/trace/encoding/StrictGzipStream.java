package io.logvac.harness.trace.encoding;

import java.io.EOFException;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.zip.GZIPInputStream;
import java.util.zip.ZipException;

/**
 * Unpacks gzip to its real end. The JDK's stream alone stops without a word where a further member is late on a pipe,
 * cut in its header, or not gzip at all.
 */
final class StrictGzipStream extends GZIPInputStream {
    private static final int TRAILER_BYTES = 8;

    private final Counted packed;
    private long countAtLastFill;
    private boolean ended;

    private StrictGzipStream(Counted packed) throws IOException {
        super(packed, 1 << 16);
        this.packed = packed;
    }

    static InputStream open(InputStream packed) throws IOException {
        try {
            return new StrictGzipStream(new Counted(packed));
        } catch (EOFException | ZipException e) {
            throw explained(e);
        }
    }

    private static IOException explained(IOException e) {
        return new IOException(
                e instanceof EOFException
                        ? "the gzip file is cut short"
                        : "the gzip file is damaged: " + e.getMessage());
    }

    @Override
    protected void fill() throws IOException {
        super.fill();
        countAtLastFill = packed.count;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        int count;
        try {
            count = super.read(into, offset, length);
        } catch (EOFException | ZipException e) {
            throw explained(e);
        }
        if (count < 0 && !ended) {
            if (inf.getRemaining() + packed.count - countAtLastFill != TRAILER_BYTES) {
                throw new IOException("the gzip file is cut short, or has other data after its end");
            }
            ended = true;
        }
        return count;
    }

    private static final class Counted extends FilterInputStream {
        private long count;

        Counted(InputStream in) {
            super(in);
        }

        @Override
        public int read() throws IOException {
            int next = in.read();
            count += next < 0 ? 0 : 1;
            return next;
        }

        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
            int got = in.read(into, offset, length);
            count += Math.max(0, got);
            return got;
        }

        /** Makes the unpacker wait for a further member, and not guess that there is none. */
        @Override
        public int available() {
            return 1;
        }
    }
}
