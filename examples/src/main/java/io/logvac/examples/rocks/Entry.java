package io.logvac.examples.rocks;

import io.logvac.Change;
import io.logvac.Timeline;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;

/** What happens at one position of the {@link Journal}: some events, each stored as its kind, its writer and its fields. */
final class Entry {
    private static final int WRITE = 0;
    private static final int ROLL_BACK = 1;
    private static final int PREPARE = 2;
    private static final int COMMIT = 3;
    private static final int ABORT = 4;
    private static final int DROP = 5;

    private final Encoder out = new Encoder();
    private final long writer;

    Entry(long writer) {
        this.writer = writer;
    }

    /** Tells a timeline of an entry's events, when they happen and again in a replay. */
    static void tell(Timeline timeline, long position, Decoder in) throws IOException {
        while (in.hasMore()) {
            int kind = in.natural();
            long writer = in.number();
            switch (kind) {
                case WRITE -> timeline.write(position, writer, readChange(in));
                case ROLL_BACK -> timeline.rollBack(position, writer, in.number());
                case PREPARE -> timeline.prepare(position, writer);
                case COMMIT -> timeline.commit(position, writer, in.number());
                case ABORT -> timeline.abort(position, writer);
                case DROP -> timeline.drop(position, in.natural(), in.number());
                default -> throw in.damaged("the journal has an event of the unknown kind " + kind);
            }
        }
    }

    Entry write(Change change) {
        Change.Ended ended = change.ended();
        start(WRITE)
                .number(change.fileId())
                .bytes(change.key())
                .number(change.created())
                .flag(ended != null);
        if (ended != null) {
            out.number(ended.inserter()).number(ended.sizeBytes()).flag(ended.superseded());
        }
        return this;
    }

    /** A committed version is found by its key and timestamp, so its locator is always 0. */
    private static Change readChange(Decoder in) throws IOException {
        return new Change(
                in.natural(),
                in.bytes(),
                in.number(),
                in.flag() ? new Change.Ended(0, in.number(), in.natural(), in.flag()) : null,
                new byte[0]);
    }

    Entry rollBack(long savepoint) {
        start(ROLL_BACK).number(savepoint);
        return this;
    }

    Entry prepare() {
        start(PREPARE);
        return this;
    }

    Entry commit(long timestamp) {
        start(COMMIT).number(timestamp);
        return this;
    }

    Entry abort() {
        start(ABORT);
        return this;
    }

    Entry drop(int table, long timestamp) {
        start(DROP).number(table).number(timestamp);
        return this;
    }

    byte[] toBytes() {
        return out.toBytes();
    }

    private Encoder start(int kind) {
        return out.number(kind).number(writer);
    }
}
