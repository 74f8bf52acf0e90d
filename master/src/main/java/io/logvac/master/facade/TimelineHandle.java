package io.logvac.master.facade;

import io.logvac.Change;
import io.logvac.Snapshot;
import io.logvac.Timeline;
import io.logvac.TransactionView;
import io.logvac.master.checkpoint.Checkpointer;
import io.logvac.master.timeline.HostLog;
import java.io.IOException;
import java.util.List;

/** The timeline, as a host has it. Each event is a call that closing waits for. */
record TimelineHandle(HostLog events, Calls calls, TransactionView readers, Checkpointer checkpointer)
        implements Timeline {
    @Override
    public void write(long position, long writer, Change change) throws IOException {
        calls.change(() -> events.write(position, writer, change));
    }

    @Override
    public void rollBack(long position, long writer, long savepoint) throws IOException {
        calls.change(() -> events.rollBack(position, writer, savepoint));
    }

    @Override
    public void prepare(long position, long writer) throws IOException {
        calls.change(() -> events.prepare(position, writer));
    }

    @Override
    public void commit(long position, long writer, long timestamp) throws IOException {
        calls.change(() -> events.commit(position, writer, timestamp));
    }

    @Override
    public void abort(long position, long writer) throws IOException {
        calls.change(() -> events.abort(position, writer));
    }

    @Override
    public void drop(long position, int fileId, long timestamp) throws IOException {
        calls.change(() -> events.drop(position, fileId, timestamp));
    }

    @Override
    public void advance(long position, long floor) throws IOException {
        calls.uses.requireOpen();
        // A host may call this from a timer, which must not keep an idle store awake.
        if (!events.hasReached(position, floor)) {
            calls.change(() -> events.advance(position, floor));
        }
    }

    @Override
    public void adopt(long timestamp, Change change) throws IOException {
        calls.change(() -> events.adopt(timestamp, change));
    }

    @Override
    public void endAdoption() throws IOException {
        calls.change(() -> {
            events.endAdoption();
            checkpointer.checkpoint(false);
        });
    }

    @Override
    public boolean hasAdopted() {
        calls.uses.requireOpen();
        return events.hasAdopted();
    }

    @Override
    public long floor() {
        calls.uses.requireOpen();
        return events.floor();
    }

    @Override
    public long savedPosition() {
        calls.uses.requireOpen();
        return events.savedPosition();
    }

    @Override
    public List<Long> prepared() {
        calls.uses.requireOpen();
        return events.prepared();
    }

    @Override
    public Snapshot snapshotAt(String name, long timestamp) {
        return readers.snapshotAt(name, timestamp);
    }
}
