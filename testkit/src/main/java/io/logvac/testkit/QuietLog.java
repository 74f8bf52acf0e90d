package io.logvac.testkit;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/**
 * Keeps back what logvac logs on this thread, since it rightly warns of each fault that the kit makes. This reaches {@code
 * java.util.logging}, where {@link System.Logger} ends up by default. Other threads are heard as before.
 */
final class QuietLog extends Handler implements AutoCloseable {
    private static final int KEPT_LINES = 10;
    private static final Logger LOGVAC = Logger.getLogger("io.logvac");
    /** Guarded by {@link #LOGVAC}, like {@link #wasHeard}. Tests may run side by side, and share the logger. */
    private static final List<QuietLog> OPEN = new ArrayList<>();

    private static boolean wasHeard;

    private final Thread thread = Thread.currentThread();
    private final Deque<String> lines = new ArrayDeque<>();

    private QuietLog() {}

    static QuietLog open() {
        QuietLog log = new QuietLog();
        synchronized (LOGVAC) {
            if (OPEN.isEmpty()) {
                wasHeard = LOGVAC.getUseParentHandlers();
                LOGVAC.setUseParentHandlers(false);
            }
            OPEN.add(log);
            LOGVAC.addHandler(log);
        }
        return log;
    }

    /** Adds the last lines to a failure, which they may explain. */
    void attachTo(Throwable failure) {
        if (!lines.isEmpty()) {
            Throwable logged = new Throwable(
                    "logvac's last log lines, with the faults that the kit made:\n" + String.join("\n", lines));
            logged.setStackTrace(new StackTraceElement[0]);
            failure.addSuppressed(logged);
        }
    }

    @Override
    public void publish(LogRecord line) {
        if (isHere()) {
            if (lines.size() == KEPT_LINES) {
                lines.removeFirst();
            }
            lines.add(new SimpleFormatter().formatMessage(line)
                    + (line.getThrown() == null ? "" : ": " + line.getThrown()));
        } else if (passesOn()) {
            for (Logger above = LOGVAC.getParent();
                    above != null;
                    above = above.getUseParentHandlers() ? above.getParent() : null) {
                for (Handler handler : above.getHandlers()) {
                    handler.publish(line);
                }
            }
        }
    }

    @Override
    public void flush() {
        // Nothing is written.
    }

    @Override
    public void close() {
        synchronized (LOGVAC) {
            LOGVAC.removeHandler(this);
            if (OPEN.remove(this) && OPEN.isEmpty()) {
                LOGVAC.setUseParentHandlers(wasHeard);
            }
        }
    }

    private boolean isHere() {
        return thread.equals(Thread.currentThread());
    }

    /** The first that is open passes on the lines of threads that run no check. */
    private boolean passesOn() {
        synchronized (LOGVAC) {
            return wasHeard && OPEN.indexOf(this) == 0 && OPEN.stream().noneMatch(QuietLog::isHere);
        }
    }
}
