package io.logvac.harness.trace.encoding;

import java.io.IOException;
import java.io.InputStream;
import java.io.PushbackInputStream;
import java.util.HexFormat;

/** Finds out from its first bytes how a trace is packed and encoded. */
public final class TraceEncoding {
    private static final int LONGEST_MARK_BYTES = 4;

    private TraceEncoding() {}

    /** Returns the trace as UTF-8 that is yet to be validated. */
    public static InputStream asUtf8(InputStream raw) throws IOException {
        PushbackInputStream in = new PushbackInputStream(raw, LONGEST_MARK_BYTES);
        if (startsWith(in, "1f8b")) {
            in = new PushbackInputStream(StrictGzipStream.open(in), LONGEST_MARK_BYTES);
        }
        refuse(in, "1f8b", "gzipped twice; unpack it once");
        refuse(in, "504b0304", "a zip archive; unpack it, or use gzip");
        refuse(in, "28b52ffd", "packed with zstd; unpack it, or use gzip");
        refuse(in, "fd377a58", "packed with xz; unpack it, or use gzip");
        refuse(in, "425a68", "packed with bzip2; unpack it, or use gzip");
        refuse(in, "fffe0000", "in UTF-32; save it as UTF-8");
        refuse(in, "0000feff", "in UTF-32; save it as UTF-8");
        return startsWith(in, "fffe") || startsWith(in, "feff") ? new Utf16Stream(in) : in;
    }

    private static void refuse(PushbackInputStream in, String markHex, String problem) throws IOException {
        if (startsWith(in, markHex)) {
            throw new IOException("the trace is " + problem);
        }
    }

    /** Reads no further than the first byte that differs, since the next one may not have been sent yet. */
    private static boolean startsWith(PushbackInputStream in, String markHex) throws IOException {
        byte[] mark = HexFormat.of().parseHex(markHex);
        int matched = 0;
        while (matched < mark.length) {
            int next = in.read();
            if (next != (mark[matched] & 0xff)) {
                if (next >= 0) {
                    in.unread(next);
                }
                break;
            }
            matched++;
        }
        in.unread(mark, 0, matched);
        return matched == mark.length;
    }
}
