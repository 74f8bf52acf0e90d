package io.logvac.harness.process;

import java.io.Closeable;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/** Shows each of the library's warnings as one line on standard error, until it is closed. */
public final class Warnings extends Handler implements Closeable {
    private final Logger library = Logger.getLogger("io.logvac");
    private final Terminal terminal;
    private final boolean stackTraces;

    public Warnings(Terminal terminal, boolean stackTraces) {
        this.terminal = terminal;
        this.stackTraces = stackTraces;
        setLevel(Level.WARNING);
        library.setUseParentHandlers(false);
        library.addHandler(this);
    }

    @Override
    public void publish(LogRecord warning) {
        if (!isLoggable(warning)) {
            return;
        }
        String message = String.valueOf(new SimpleFormatter().formatMessage(warning));
        Throwable cause = warning.getThrown();
        String detail = cause == null ? "" : Failure.describe(cause);
        terminal.complain("warning: " + (message.contains(detail) ? message : message + ": " + detail));
        if (cause != null && stackTraces) {
            cause.printStackTrace(terminal.err());
        }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        library.removeHandler(this);
        library.setUseParentHandlers(library.getHandlers().length == 0);
    }
}
