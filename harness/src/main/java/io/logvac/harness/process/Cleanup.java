package io.logvac.harness.process;

import io.logvac.io.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;

/** Closes what a command has opened, the last first, when the command ends or when Ctrl-C ends the program. */
public final class Cleanup implements Closeable {
    /** A store survives being cut off, so an output that nobody reads must not keep the program from ending. */
    private static final long PATIENCE_MILLIS = 30_000;

    public interface Opener<T extends Closeable> {
        T open() throws IOException;
    }

    private final Terminal terminal;
    private final Closer closer = new Closer();
    private final Thread hook = new Thread(this::onSignal, "logvac-signal");
    private volatile boolean signalled;
    private volatile String lastWords = "interrupted";

    public Cleanup(Terminal terminal) {
        this.terminal = terminal;
        Runtime.getRuntime().addShutdownHook(hook);
    }

    /** Opens something and takes charge of it. A signal waits until it is open. */
    public synchronized <T extends Closeable> T open(Opener<T> opener) throws IOException {
        if (signalled) {
            throw new InterruptedIOException("interrupted");
        }
        return closer.add(opener.open());
    }

    public void sayOnSignal(String message) {
        lastWords = message;
    }

    /** Tells whether the program is ending, so that a failure is only the result of closing things in use. */
    public boolean isSignalled() {
        return signalled;
    }

    private void onSignal() {
        signalled = true;
        Thread closing = new Thread(
                () -> {
                    try {
                        closeAll();
                    } catch (IOException | RuntimeException e) {
                        terminal.complain(Failure.of(e).message());
                    }
                    terminal.complain(lastWords);
                },
                "logvac-cleanup");
        closing.start();
        try {
            closing.join(PATIENCE_MILLIS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Closes all that is open so far. */
    public synchronized void closeAll() throws IOException {
        closer.close();
    }

    @Override
    public void close() throws IOException {
        try {
            closeAll();
        } finally {
            try {
                Runtime.getRuntime().removeShutdownHook(hook);
            } catch (IllegalStateException shuttingDown) {
                signalled = true;
            }
        }
    }
}
