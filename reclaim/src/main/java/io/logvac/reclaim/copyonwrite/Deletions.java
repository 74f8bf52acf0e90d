package io.logvac.reclaim.copyonwrite;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Trash;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * The files and folders that are being deleted. Saved as their number and their names. Each change allocates what it
 * needs before it begins, so running out of memory leaves none half done. Thread-safe.
 */
final class Deletions {
    private enum Stage {
        /** Asked for since the last cut. */
        REQUESTED,
        /** Listed by a checkpoint that is not known to be durable. */
        SEALED,
        /** May go. */
        COMMITTED,
        /** Durably gone, but recovery would still delete whatever has its name. */
        GONE,
        /** Left out of a checkpoint that is not known to be durable. */
        UNLISTED
    }

    private final TreeMap<String, Stage> stages = new TreeMap<>();
    private ArrayDeque<String> committed = new ArrayDeque<>();
    private long waitingBytes;
    private long waiting;
    private long notGone;
    private boolean changed;

    synchronized void request(String name, long sizeBytes) {
        Stage stage = stages.get(name);
        if (stage == null || isGone(stage)) {
            stages.put(name, Stage.REQUESTED);
            waitingBytes += sizeBytes;
            waiting++;
            notGone++;
            changed = true;
        }
    }

    synchronized boolean covers(String name) {
        return Folder.isWithin(name, stages.keySet());
    }

    synchronized void load(Decoder in) throws IOException {
        for (int left = in.count(); left > 0; left--) {
            stages.put(Folder.readName(in), Stage.SEALED);
        }
        waiting = stages.size();
        notGone = stages.size();
        commit();
    }

    /** Adds the record for a checkpoint. */
    synchronized void cut(Encoder out) {
        out.number(notGone);
        stages.forEach((name, stage) -> {
            if (!isGone(stage)) {
                out.text(name);
            }
        });
        stages.replaceAll((name, stage) -> switch (stage) {
            case REQUESTED -> Stage.SEALED;
            case GONE -> Stage.UNLISTED;
            default -> stage;
        });
        waitingBytes = 0;
        changed = false;
    }

    synchronized void commit() {
        stages.values().removeIf(stage -> stage == Stage.UNLISTED);
        if (waiting == 0) {
            return;
        }
        ArrayDeque<String> roomy = new ArrayDeque<>(stages.size());
        roomy.addAll(committed);
        committed = roomy;
        for (Map.Entry<String, Stage> entry : stages.entrySet()) {
            if (entry.getValue() == Stage.SEALED) {
                entry.setValue(Stage.COMMITTED);
                committed.add(entry.getKey());
                waiting--;
            }
        }
    }

    /**
     * Moves some that may go into the trash, durably, and returns how many it tried. The first that fails ends the
     * batch, and goes to the back of the queue. One thread at a time calls it.
     */
    int trashSome(Trash trash) throws IOException {
        List<String> batch;
        synchronized (this) {
            if (committed.isEmpty()) {
                return 0;
            }
            batch = committed.stream().limit(Trash.MOVES_PER_SYNC).toList();
        }
        int moved = 0;
        IOException failure = null;
        try {
            for (; moved < batch.size(); moved++) {
                trash.move(batch.get(moved));
            }
        } catch (IOException e) {
            failure = e;
        }
        try {
            trash.syncMoves();
        } catch (IOException e) {
            if (failure != null && !failure.equals(e)) {
                e.addSuppressed(failure);
            }
            postpone(failure == null ? moved : moved + 1);
            throw e;
        }
        markGone(moved);
        if (failure != null) {
            postpone(1);
            throw failure;
        }
        return moved;
    }

    /** Returns how many may go now. */
    synchronized int due() {
        return committed.size();
    }

    synchronized long waitingBytes() {
        return waitingBytes;
    }

    /** Tells whether any is asked for and not yet in a durable checkpoint. */
    synchronized boolean anyWaiting() {
        return waiting > 0;
    }

    synchronized long notGone() {
        return notGone;
    }

    synchronized boolean needsCheckpoint() {
        return changed;
    }

    synchronized void dump(Consumer<String> line) {
        stages.forEach((name, stage) ->
                line.accept("delete " + name + " " + stage.name().toLowerCase(Locale.ROOT)));
    }

    private synchronized void markGone(int count) {
        for (int i = 0; i < count; i++) {
            stages.put(committed.remove(), Stage.GONE);
            notGone--;
            changed = true;
        }
    }

    private synchronized void postpone(int count) {
        for (int i = 0; i < count; i++) {
            committed.add(committed.remove());
        }
    }

    private static boolean isGone(Stage stage) {
        return stage == Stage.GONE || stage == Stage.UNLISTED;
    }
}
