package io.logvac.harness.replay;

import com.fasterxml.jackson.core.JsonGenerator;
import io.logvac.RemovalListener;
import io.logvac.RemovalListener.Removal;
import io.logvac.harness.text.JsonLines;
import io.logvac.harness.text.Words;
import io.logvac.io.Closer;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Writes removals as JSON Lines. The file is not touched until there is an event or {@link #start} is called, which is
 * after the store has been locked: another program that has the store may be writing the same file. Thread-safe.
 */
public final class EventLog implements RemovalListener, Closeable {
    private static final int BUFFER_BYTES = 1 << 16;
    private static final String LINE_START = "{\"event\":";

    private final FileSystem fs;
    private final Path file;
    private final boolean append;
    private final ByteArrayOutputStream buffer = new ByteArrayOutputStream();
    private final JsonGenerator json = JsonLines.generator(buffer);
    private @Nullable FileHandle handle;
    private long writtenBytes;
    private boolean unsynced;

    /** Prepares to write a file, after its last whole line or from the start. */
    public EventLog(FileSystem fs, Path file, boolean append) throws IOException {
        this.fs = fs;
        this.file = file;
        this.append = append;
    }

    /** Tells whether a file starts as events do, or as a crash may leave them, so that its end is ours to mend. */
    public static boolean canAppendTo(FileSystem fs, Path file) throws IOException {
        try (FileHandle existing = fs.open(file, FileSystem.Mode.READ)) {
            byte[] start = new byte[LINE_START.length()];
            int length = existing.read(0, start, 0, start.length);
            return LINE_START.startsWith(
                    new String(start, 0, length, StandardCharsets.ISO_8859_1).replaceAll("\0+$", ""));
        }
    }

    /** Creates or mends the file, unless an event has already caused that. */
    public synchronized void start() throws IOException {
        handle();
    }

    private FileHandle handle() throws IOException {
        if (handle == null) {
            boolean keep = append && fs.kind(file) != FileSystem.Kind.MISSING;
            FileHandle opened = fs.open(file, keep ? FileSystem.Mode.WRITE : FileSystem.Mode.CREATE);
            try {
                writtenBytes = endOfLastLine(opened);
                opened.truncate(writtenBytes);
                opened.sync();
                fs.syncDirectory(Objects.requireNonNull(fs.realPath(file).getParent()));
            } catch (IOException e) {
                Closer.closeAfter(e, opened);
                throw e;
            }
            handle = opened;
        }
        return handle;
    }

    /** What follows the last line break was never flushed, so its events will be told again. */
    private static long endOfLastLine(FileHandle opened) throws IOException {
        byte[] chunk = new byte[BUFFER_BYTES];
        for (long end = opened.size(); end > 0; end -= chunk.length) {
            int length = (int) Math.min(end, chunk.length);
            opened.readFully(end - length, chunk, 0, length);
            for (int at = length; at > 0; at--) {
                if (chunk[at - 1] == '\n') {
                    return end - length + at;
                }
            }
        }
        return 0;
    }

    @Override
    public synchronized void versionRemoved(Removal removal) throws IOException {
        begin("removed", removal.fileId());
        JsonLines.writeKey(json, removal.key());
        json.writeNumberField("inserter", removal.inserter());
        json.writeNumberField("deleter", removal.deleter());
        json.writeStringField("reason", Words.of(removal.reason()));
        JsonLines.endLine(json);
    }

    @Override
    public synchronized void fileDestroyed(int fileId) throws IOException {
        begin("dropped", fileId);
        JsonLines.endLine(json);
    }

    private void begin(String event, int fileId) throws IOException {
        // Making room first keeps the buffer bounded while writes fail.
        if (buffer.size() >= BUFFER_BYTES) {
            writeBuffer();
        }
        json.writeStartObject();
        json.writeStringField("event", event);
        json.writeNumberField("file", fileId);
    }

    /** A write that failed is repeated in the same place, over whatever part of it arrived. */
    private void writeBuffer() throws IOException {
        FileHandle target = handle();
        target.write(writtenBytes, buffer.toByteArray(), 0, buffer.size());
        writtenBytes += buffer.size();
        buffer.reset();
        unsynced = true;
    }

    @Override
    public synchronized void flush() throws IOException {
        if (buffer.size() > 0) {
            writeBuffer();
        }
        if (unsynced) {
            handle().sync();
            unsynced = false;
        }
    }

    @Override
    public synchronized void close() throws IOException {
        try {
            flush();
        } finally {
            if (handle != null) {
                handle.close();
            }
        }
    }
}
