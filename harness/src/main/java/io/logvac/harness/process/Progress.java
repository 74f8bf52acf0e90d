package io.logvac.harness.process;

import java.io.Closeable;
import java.util.concurrent.atomic.AtomicBoolean;
import me.tongfei.progressbar.DelegatingProgressBarConsumer;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** A progress bar on standard error if that is a terminal, and nothing otherwise. Thread-safe. */
public final class Progress implements Closeable {
    public static final long UNKNOWN = -1;
    private static final int MAX_COLUMNS = 100;

    private final Terminal terminal;
    private final @Nullable ProgressBar bar;
    private final AtomicBoolean closed = new AtomicBoolean();

    public Progress(Terminal terminal, boolean wanted, String task, String unit, long unitSize) {
        this.terminal = terminal;
        this.bar = !wanted || terminal.columns() <= 0
                ? null
                : new ProgressBarBuilder()
                        .setTaskName(task)
                        .setInitialMax(UNKNOWN)
                        .setUnit(unit, unitSize)
                        .setStyle(ProgressBarStyle.ASCII)
                        .setUpdateIntervalMillis(200)
                        .continuousUpdate()
                        .setConsumer(new DelegatingProgressBarConsumer(
                                this::draw, Math.min(MAX_COLUMNS, terminal.columns() - 1)))
                        .build();
    }

    private synchronized void draw(String line) {
        if (!closed.get()) {
            terminal.showBar(line);
        }
    }

    public void update(long done, long total) {
        if (bar != null) {
            bar.maxHint(total).stepTo(done);
        }
    }

    public void note(String text) {
        if (bar != null) {
            bar.setExtraMessage(text);
        }
    }

    @Override
    public void close() {
        if (bar != null && !closed.getAndSet(true)) {
            bar.close();
            synchronized (this) {
                terminal.showBar("");
            }
        }
    }
}
