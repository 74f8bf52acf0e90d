package io.logvac.mvcc;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;

/**
 * What moves a hold so that it keeps some time back: notes of how far the ids had come, and when. Guarded like its hold.
 * Saved as its length and the number of notes, and each one's time of day and id.
 */
final class Window {
    private static final int STEPS = 64;

    /** By this time, every id up to this one had ended. */
    private record Note(long millis, long id) {}

    private final ArrayDeque<Note> notes = new ArrayDeque<>();
    private long lengthMillis;
    private long notedId = -1;

    Window(Duration length) {
        setLength(length);
    }

    static Window read(Decoder in) throws IOException {
        Window window = new Window(Duration.ofMillis(Math.max(1, Math.min(Long.MAX_VALUE / 2, in.number()))));
        for (int left = in.count(); left > 0; left--) {
            window.notes.add(new Note(in.number(), in.number()));
        }
        return window;
    }

    void write(Encoder out) {
        out.number(lengthMillis).number(notes.size());
        notes.forEach(note -> out.number(note.millis).number(note.id));
    }

    void setLength(Duration length) {
        lengthMillis = length.toMillis();
    }

    /** Notes the present if that is due, and returns true if it was. */
    boolean note(long nowMillis, long endedId) {
        if (nowMillis < noteDueMillis(endedId)) {
            return false;
        }
        notes.add(new Note(nowMillis, endedId));
        notedId = endedId;
        return true;
    }

    /** Returns the highest id that has left the window since the last call, or -1. */
    long takePassed(long nowMillis) {
        long id = -1;
        while (!notes.isEmpty() && nowMillis - notes.getFirst().millis >= lengthMillis) {
            id = notes.removeFirst().id;
        }
        return id;
    }

    /** Returns when there is next something to do, if no more ids end. */
    long dueMillis(long endedId) {
        return Math.min(
                noteDueMillis(endedId), notes.isEmpty() ? Long.MAX_VALUE : notes.getFirst().millis + lengthMillis);
    }

    private long noteDueMillis(long endedId) {
        return endedId <= notedId
                ? Long.MAX_VALUE
                : notes.isEmpty() ? Long.MIN_VALUE : notes.getLast().millis + Math.max(1, lengthMillis / STEPS);
    }
}
