package io.logvac.harness.trace;

import java.io.Closeable;
import java.io.FileInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.DoubleSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A trace that is ready to be read.
 *
 * @param reader its steps
 * @param share how much of it has been read, from 0 to 1, if its length is known
 */
public record TraceSource(TraceReader reader, @Nullable DoubleSupplier share) implements Closeable {
    /** Reads a stream, whose lines may arrive one by one. */
    public static TraceSource stream(String name, InputStream in) {
        return new TraceSource(new TraceReader(name, in), null);
    }

    /** Opens a file or a named pipe. */
    public static TraceSource file(Path file) throws IOException {
        InputStream in = new FileInputStream(file.toFile());
        if (!Files.isRegularFile(file)) {
            return stream(file.toString(), in);
        }
        double sizeBytes = (double) Math.max(1, file.toFile().length());
        Metered metered = new Metered(in);
        return new TraceSource(new TraceReader(file.toString(), metered), () -> metered.readBytes / sizeBytes);
    }

    /** Generates a built-in workload. */
    public static TraceSource workload(Workload workload) {
        Script stream = new Script(workload);
        return new TraceSource(new TraceReader("the workload " + workload, stream), stream::share);
    }

    /** Tells whether somebody may be waiting for one answer before sending the next line. */
    public boolean isStreamed() {
        return share == null;
    }

    @Override
    public void close() throws IOException {
        reader.close();
    }

    private static final class Metered extends FilterInputStream {
        /** Small reads keep the share close to the line that runs. */
        private static final int READ_BYTES = 8192;

        private long readBytes;

        Metered(InputStream in) {
            super(in);
        }

        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
            int count = in.read(into, offset, Math.min(length, READ_BYTES));
            readBytes += Math.max(0, count);
            return count;
        }
    }
}
