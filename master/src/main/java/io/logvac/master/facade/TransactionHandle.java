package io.logvac.master.facade;

import io.logvac.Change;
import io.logvac.Transaction;
import io.logvac.io.LifeCycle;
import io.logvac.master.host.Changes;
import io.logvac.master.space.FileReaper;
import io.logvac.mvcc.Holder;
import io.logvac.mvcc.TransactionTable;
import io.logvac.wal.HeapMargin;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.util.OptionalLong;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** A writer, as a host has it. Each call is one that closing waits for. */
final class TransactionHandle implements Transaction {
    private final Calls calls;
    private final FileReaper reaper;
    private final Supplier<Stream<Holder>> holders;
    private final MvccOp op = new MvccOp();
    private final TransactionTable.Writer writer;

    /** Begins the transaction, last of all, so that no shortage of memory can leave it without its handle. */
    TransactionHandle(
            Calls calls,
            FileReaper reaper,
            Supplier<Stream<Holder>> holders,
            TransactionTable transactions,
            String name,
            OptionalLong id)
            throws IOException {
        this.calls = calls;
        this.reaper = reaper;
        this.holders = holders;
        HeapMargin.require();
        LifeCycle call = calls.enterChange();
        try {
            writer = transactions.begin(name, id);
        } finally {
            call.leave();
        }
    }

    @Override
    public long id() {
        return writer.id();
    }

    @Override
    public void log(Change change) throws IOException {
        LifeCycle call = enter();
        try {
            Changes.describe(change, writer.id(), op);
            writer.log(op, change.redo());
        } finally {
            call.leave();
        }
    }

    @Override
    public void createFile(int fileId) throws IOException {
        writer.requireOpen();
        calls.change(() -> {
            reaper.requireReusable(fileId, holders);
            writer.createFile(fileId);
        });
    }

    @Override
    public void dropFile(int fileId, long creator) throws IOException {
        writer.requireOpen();
        calls.change(() -> writer.dropFile(fileId, creator));
    }

    @Override
    public void commit() throws IOException {
        commit(true);
    }

    @Override
    public void commitWithoutSync() throws IOException {
        commit(false);
    }

    @Override
    public void abort() throws IOException {
        writer.requireOpen();
        boolean admitted = calls.uses.tryEnter();
        try {
            writer.abort(admitted);
        } finally {
            calls.stir();
            if (admitted) {
                calls.uses.leave();
            }
        }
    }

    @Override
    public void close() throws IOException {
        if (!writer.hasEnded()) {
            abort();
        }
    }

    private void commit(boolean sync) throws IOException {
        LifeCycle call = enter();
        try {
            writer.commit(sync);
        } finally {
            call.leave();
        }
    }

    private LifeCycle enter() {
        writer.requireOpen();
        return calls.enterChange();
    }
}
