package io.logvac.master.timeline;

import io.logvac.Change;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * A change of an open writer, or a rollback. Stored as its position and a flag for a change. A rollback goes on with its
 * savepoint. A change goes on with its file, key and new locator, a flag for an ended version, and that one's fields.
 */
record Event(long position, long savepoint, @Nullable Change change) {
    static final byte[] NO_REDO = {};

    static Event read(Decoder in) throws IOException {
        long position = in.number();
        if (!in.flag()) {
            return new Event(position, in.number(), null);
        }
        try {
            return new Event(
                    position,
                    0,
                    new Change(
                            in.natural(),
                            in.bytes(),
                            in.number(),
                            in.flag() ? new Change.Ended(in.number(), in.number(), in.natural(), in.flag()) : null,
                            NO_REDO));
        } catch (IllegalArgumentException e) {
            throw in.damaged("it has an impossible change: " + e.getMessage());
        }
    }

    Encoder write(Encoder out) {
        out.number(position).flag(change != null);
        if (change == null) {
            return out.number(savepoint);
        }
        Change.Ended ended = change.ended();
        out.number(change.fileId()).bytes(change.key()).number(change.created()).flag(ended != null);
        return ended == null
                ? out
                : out.number(ended.locator())
                        .number(ended.inserter())
                        .number(ended.sizeBytes())
                        .flag(ended.superseded());
    }
}
