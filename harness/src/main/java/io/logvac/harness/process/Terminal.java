package io.logvac.harness.process;

import io.logvac.harness.text.Words;
import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;

/** The standard streams of one run, in UTF-8 under any locale. Any thread may write to standard error. */
public final class Terminal {
    private final InputStream in;
    private final OutputStream out;
    private final PrintStream err;
    private final int columns;
    private int barColumns;

    /** {@code columns} is the width of the terminal behind standard error, or 0 if there is none. */
    public Terminal(InputStream in, OutputStream out, OutputStream err, int columns) {
        this.in = in;
        this.out = new BufferedOutputStream(out, 1 << 16) {
            /** The stream is the caller's. */
            @Override
            public void close() throws IOException {
                this.flush();
            }
        };
        this.err = new PrintStream(err, true, StandardCharsets.UTF_8);
        this.columns = columns;
    }

    /** Returns this process's streams. The launcher says in {@code logvac.columns} whether there is a terminal. */
    public static Terminal ofProcess() {
        return new Terminal(
                new FileInputStream(FileDescriptor.in),
                new FileOutputStream(FileDescriptor.out),
                new FileOutputStream(FileDescriptor.err),
                Integer.getInteger("logvac.columns", 0));
    }

    public InputStream in() {
        return in;
    }

    public OutputStream out() {
        return out;
    }

    public PrintStream err() {
        return err;
    }

    int columns() {
        return columns;
    }

    /** Writes to standard output. Unlike a {@link PrintStream}, it does not hide a failure. */
    public void println(String line) {
        try {
            out.write((line + "\n").getBytes(StandardCharsets.UTF_8));
        } catch (IOException e) {
            throw outputFailure(e);
        }
    }

    /** Writes lines to standard output without delay, for a command that runs long. */
    public void printNow(List<String> lines) {
        lines.forEach(this::println);
        flush();
    }

    public void flush() {
        try {
            out.flush();
        } catch (IOException e) {
            throw outputFailure(e);
        }
    }

    private static UncheckedIOException outputFailure(IOException e) {
        return new UncheckedIOException("cannot write to standard output: " + e.getMessage(), e);
    }

    /** Writes one line to standard error, with the program's name. */
    public void complain(String message) {
        errorLine("logvac: " + Words.printable(message));
    }

    public synchronized void errorLine(String line) {
        showBar("");
        err.println(line);
    }

    /** Replaces the progress bar; an empty one erases it. */
    synchronized void showBar(String bar) {
        if (barColumns > 0 || !bar.isEmpty()) {
            err.print("\r" + bar + " ".repeat(Math.max(0, barColumns - bar.length())) + (bar.isEmpty() ? "\r" : ""));
            err.flush();
            barColumns = bar.length();
        }
    }
}
