package io.logvac.it.clock;

import io.logvac.Change;
import io.logvac.Timeline;
import java.io.IOException;
import java.nio.ByteBuffer;

/** An event in the model host's log. {@code number} is a savepoint or a timestamp. */
record Logged(long position, Kind kind, long writer, long number, Edit edit) {
    enum Kind {
        WRITE,
        ROLL_BACK,
        PREPARE,
        COMMIT,
        ABORT,
        DROP,
        /** The host has restarted, which ends the writers that are not prepared. logvac is not told. */
        RESTART
    }

    record Row(int file, int key) {
        /** A few keys are long enough for a writer's changes to outgrow memory. */
        byte[] bytes() {
            return ByteBuffer.allocate(key == 0 ? 20_000 : Integer.BYTES)
                    .putInt(key)
                    .array();
        }
    }

    /** A version's place, and the timestamp of its commit or {@link Timeline#OWN}. */
    record Version(long locator, long inserter) {}

    /** A write: it makes a version, or with {@link Change#NOWHERE} none, and may end one. */
    record Edit(Row row, long created, Version ended) {
        Change change() {
            return new Change(
                    row.file,
                    row.bytes(),
                    created,
                    ended == null
                            ? null
                            : new Change.Ended(ended.locator, ended.inserter, 10, created != Change.NOWHERE),
                    new byte[0]);
        }
    }

    void tell(Timeline timeline) throws IOException {
        switch (kind) {
            case WRITE -> timeline.write(position, writer, edit.change());
            case ROLL_BACK -> timeline.rollBack(position, writer, number);
            case PREPARE -> timeline.prepare(position, writer);
            case COMMIT -> timeline.commit(position, writer, number);
            case ABORT -> timeline.abort(position, writer);
            case DROP -> timeline.drop(position, edit.row.file, number);
            case RESTART -> {}
        }
    }
}
