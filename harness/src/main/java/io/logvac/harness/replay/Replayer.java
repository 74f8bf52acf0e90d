package io.logvac.harness.replay;

import io.logvac.SnapshotTooOldException;
import io.logvac.Status;
import io.logvac.engine.ConflictException;
import io.logvac.engine.IndexExistsException;
import io.logvac.engine.NoSuchIndexException;
import io.logvac.engine.NoSuchTableException;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.TableExistsException;
import io.logvac.harness.measure.Sizes;
import io.logvac.harness.measure.Timeline;
import io.logvac.harness.text.Words;
import io.logvac.harness.trace.Operation;
import io.logvac.harness.trace.Step;
import io.logvac.harness.trace.TraceException;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Runs the steps of a trace on a store, one after another. Not thread-safe. */
public final class Replayer {
    private static final System.Logger LOG = System.getLogger(Replayer.class.getName());

    /** Transactions that failed cost the store nothing, so its own limit does not bound them. */
    private static final int MAX_NAMES = 1_000_000;

    private final String trace;
    private final Store store;
    private final Answers answers;
    private final Timeline timeline;
    private final Map<String, Running> running = new HashMap<>();
    private final Histogram commitNanos = new Histogram(3);
    private long operations;
    private long writtenBytes;
    private long commits;
    private long aborts;
    private long conflicts;
    private long snapshotsTooOld;

    /** A transaction from its {@code begin} line to its {@code commit} or {@code abort} line. */
    private static final class Running {
        final Step begin;
        final long beginNanos = System.nanoTime();
        final Session session;
        boolean wrote;
        boolean failed;

        Running(Step begin, Session session) {
            this.begin = begin;
            this.session = session;
        }
    }

    /** Prepares to run a trace, whose name is for messages. */
    public Replayer(String trace, Store store, Answers answers, Timeline timeline) {
        this.trace = trace;
        this.store = store;
        this.answers = answers;
        this.timeline = timeline;
    }

    /**
     * Runs a step and writes its answer.
     *
     * @throws TraceException if it names what it cannot see, or passes a limit
     */
    public void run(Step step) throws IOException {
        operations++;
        switch (step.operation()) {
            case VACUUM -> {
                store.vacuum().drain();
                answers.flag(step.line(), "done");
            }
            case CHECKPOINT -> {
                store.vacuum().checkpoint();
                answers.flag(step.line(), "done");
            }
            case COMPACT -> {
                store.compact(false, (table, doneBytes, totalBytes) -> {});
                answers.flag(step.line(), "done");
            }
            case INDEX, UNINDEX -> {
                define(step);
                answers.flag(step.line(), "done");
            }
            case BEGIN -> beginNamed(step);
            case COMMIT, ABORT -> {
                Running transaction = find(step);
                running.remove(step.transaction());
                attempt(transaction, step);
            }
            case CREATE, DROP, PUT, DEL, GET, SCAN, FIND -> {
                if (step.transaction().equals(Step.ONE_LINE)) {
                    attempt(begin(step), step);
                } else {
                    attempt(find(step), step);
                }
            }
        }
    }

    private void define(Step step) throws IOException {
        Step.Index index = step.index();
        try {
            if (step.operation() == Operation.INDEX) {
                store.createIndex(step.table(), index.name(), index.offset(), index.length());
            } else {
                store.dropIndex(step.table(), index.name());
            }
        } catch (NoSuchTableException e) {
            throw wrong(step, "there is no committed table " + Words.quoted(step.table()), e);
        } catch (NoSuchIndexException e) {
            throw noIndex(step, e);
        } catch (IndexExistsException e) {
            throw wrong(
                    step,
                    "the table " + Words.quoted(step.table()) + " already has an index " + Words.quoted(index.name()),
                    e);
        } catch (IllegalArgumentException | IllegalStateException e) {
            throw wrong(step, Words.printable(String.valueOf(e.getMessage())), e);
        }
    }

    private TraceException noIndex(Step step, NoSuchIndexException cause) {
        return wrong(
                step,
                "the table " + Words.quoted(step.table()) + " has no index "
                        + Words.quoted(step.index().name()),
                cause);
    }

    private void beginNamed(Step step) throws IOException {
        Running earlier = running.get(step.transaction());
        if (earlier != null) {
            throw wrong(
                    step,
                    "the transaction " + Words.quoted(step.transaction()) + " began on line " + earlier.begin.line()
                            + " and has had no commit or abort",
                    null);
        }
        if (running.size() == MAX_NAMES) {
            throw wrong(step, Words.count(MAX_NAMES, "transaction") + " have had no commit or abort", null);
        }
        running.put(step.transaction(), begin(step));
    }

    private Running begin(Step step) throws IOException {
        try {
            return new Running(step, store.begin(step.transaction()));
        } catch (IllegalArgumentException | IllegalStateException e) {
            throw wrong(step, String.valueOf(e.getMessage()), e);
        }
    }

    private Running find(Step step) throws TraceException {
        Running transaction = running.get(step.transaction());
        if (transaction == null) {
            throw wrong(step, "no transaction " + Words.quoted(step.transaction()) + " is open", null);
        }
        return transaction;
    }

    private void attempt(Running transaction, Step step) throws IOException {
        if (transaction.failed) {
            return;
        }
        try {
            apply(transaction, step);
            if (step.transaction().equals(Step.ONE_LINE)) {
                commit(transaction);
            }
        } catch (ConflictException e) {
            conflicts++;
            fail(transaction, step, "conflict");
        } catch (SnapshotTooOldException e) {
            if (!answers.takeBack()) {
                throw e;
            }
            snapshotsTooOld++;
            LOG.log(System.Logger.Level.WARNING, trace + ", line " + step.line() + ": " + e.getMessage());
            fail(transaction, step, "snapshotTooOld");
        } catch (NoSuchTableException e) {
            throw wrong(step, "the transaction sees no table " + Words.quoted(step.table()), e);
        } catch (NoSuchIndexException e) {
            throw noIndex(step, e);
        } catch (TableExistsException e) {
            throw wrong(step, "the table " + Words.quoted(step.table()) + " already exists", e);
        } catch (IllegalArgumentException e) {
            throw wrong(step, String.valueOf(e.getMessage()), e);
        }
    }

    private void apply(Running transaction, Step step) throws IOException {
        Session session = transaction.session;
        switch (step.operation()) {
            case COMMIT -> commit(transaction);
            case ABORT -> abort(transaction);
            case CREATE -> {
                try {
                    session.createTable(step.table());
                } catch (IllegalStateException e) {
                    throw wrong(step, String.valueOf(e.getMessage()), e);
                }
                transaction.wrote = true;
            }
            case DROP -> {
                session.dropTable(step.table());
                transaction.wrote = true;
            }
            case PUT -> {
                session.put(step.table(), step.key(), step.value());
                transaction.wrote = true;
                writtenBytes += step.key().length + step.value().length;
            }
            case DEL -> transaction.wrote |= session.delete(step.table(), step.key());
            case GET -> {
                byte[] value = session.get(step.table(), step.key());
                answers.beginRows(step.line());
                if (value != null) {
                    answers.row(step.key(), value);
                }
                answers.endRows();
            }
            case SCAN -> {
                answers.beginRows(step.line());
                session.scan(step.table(), step.key(), step.end(), this::answer);
                answers.endRows();
            }
            case FIND -> {
                answers.beginRows(step.line());
                session.find(step.table(), step.index().name(), step.key(), step.end(), this::answer);
                answers.endRows();
            }
            case BEGIN, INDEX, UNINDEX, VACUUM, COMPACT, CHECKPOINT ->
                throw new AssertionError(step.operation() + " has no transaction");
        }
    }

    private boolean answer(byte[] key, byte[] value) throws IOException {
        answers.row(key, value);
        return true;
    }

    private void commit(Running transaction) throws IOException {
        long startNanos = System.nanoTime();
        transaction.session.commit();
        if (transaction.wrote) {
            commitNanos.recordValue(System.nanoTime() - startNanos);
        }
        commits++;
        ended(transaction);
    }

    private void abort(Running transaction) throws IOException {
        transaction.session.abort();
        aborts++;
        ended(transaction);
    }

    private void fail(Running transaction, Step step, String answer) throws IOException {
        transaction.failed = true;
        transaction.session.close();
        ended(transaction);
        answers.flag(step.line(), answer);
    }

    private void ended(Running transaction) {
        if (transaction.begin.operation() == Operation.BEGIN) {
            timeline.transactionEnded(transaction.begin.transaction(), transaction.beginNanos, System.nanoTime());
        }
    }

    private TraceException wrong(Step step, String problem, @Nullable Throwable cause) {
        return new TraceException(trace, step.line(), problem, cause);
    }

    /** Aborts the transactions that the trace left open. */
    public void finish() throws IOException {
        for (Running transaction : running.values()) {
            if (!transaction.failed) {
                abort(transaction);
            }
        }
        running.clear();
    }

    /** Returns what the steps so far did, and what vacuum made of it. */
    public Report report(String sync, double seconds, Sizes afterTrace, Sizes atEnd) {
        Status status = store.vacuum().status();
        return new Report(
                trace,
                Words.of(status.mode()),
                sync,
                seconds,
                new Report.Work(operations, writtenBytes, commits, aborts, conflicts, snapshotsTooOld),
                status.totals().versionsMade(),
                status.totals().versionsRemoved(),
                status.totals().filesDestroyed(),
                status.space().canPunch(),
                status.space().punchedBytes(),
                status.space().deletedBytes(),
                status.totals().writerDelayNanos(),
                afterTrace,
                atEnd,
                new Status.Times(
                        commitNanos.getTotalCount(),
                        commitNanos.getValueAtPercentile(50),
                        commitNanos.getValueAtPercentile(99),
                        commitNanos.getMaxValue()),
                status.totals().jobTime(),
                status.totals().lag(),
                status.spent());
    }
}
