package io.logvac.testing;

import java.util.function.Consumer;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Keeps what logvac logs off the console, for each test of a class that it extends, or from {@link #start} to close. */
public final class CapturedLog extends Handler implements BeforeEachCallback, AfterEachCallback, AutoCloseable {
    private final Logger logger = Logger.getLogger("io.logvac");
    private final Consumer<LogRecord> reader;
    private boolean wasShown;

    /** Throws the records away. */
    public CapturedLog() {
        this(record -> {});
    }

    /** Gives each record to a reader, on the thread that logs it. */
    public CapturedLog(Consumer<LogRecord> reader) {
        this.reader = reader;
    }

    public CapturedLog start() {
        wasShown = logger.getUseParentHandlers();
        logger.setUseParentHandlers(false);
        logger.addHandler(this);
        return this;
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        start();
    }

    @Override
    public void afterEach(ExtensionContext context) {
        close();
    }

    @Override
    public void publish(LogRecord record) {
        reader.accept(record);
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        logger.removeHandler(this);
        logger.setUseParentHandlers(wasShown);
    }
}
