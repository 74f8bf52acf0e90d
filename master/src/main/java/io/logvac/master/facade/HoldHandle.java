package io.logvac.master.facade;

import io.logvac.Hold;
import io.logvac.Snapshot;
import io.logvac.mvcc.Holds;
import java.io.IOException;

/** A hold, as a host has it. */
record HoldHandle(Holds.Entry hold, Calls calls) implements Hold {
    @Override
    public String name() {
        return hold.name();
    }

    @Override
    public void advance() {
        calls.uses.requireOpen();
        hold.advance();
        calls.stir();
    }

    @Override
    public void advanceTo(long id) {
        calls.uses.requireOpen();
        hold.advanceTo(id);
        calls.stir();
    }

    @Override
    public Snapshot snapshot(String name) {
        calls.uses.requireOpen();
        return SnapshotHandle.of(hold.snapshot(name), calls);
    }

    @Override
    public void release() throws IOException {
        if (!hold.hasExpired()) {
            calls.change(hold::release);
        }
    }
}
