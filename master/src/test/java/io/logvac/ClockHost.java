package io.logvac;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * A host with its own log, whose cells outlast every crash as they are. A cell goes by its key and writer, so a row that is
 * written again after a rollback lies in the same place. The log's positions are ten apart. Thread-safe.
 */
final class ClockHost implements TimelineHost {
    record Cell(int key, long writer) {}

    interface Event {
        void tell(Timeline timeline, long position) throws IOException;
    }

    final Set<Cell> cells = ConcurrentHashMap.newKeySet();
    final List<String> undeleted = new CopyOnWriteArrayList<>();
    final List<Integer> destroyed = new CopyOnWriteArrayList<>();
    final Set<Integer> filesCleaned = ConcurrentHashMap.newKeySet();
    final List<Event> log = new ArrayList<>();
    volatile boolean fails;
    Timeline timeline;
    long replayedFrom;

    static byte[] bytes(int key) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(key).array();
    }

    synchronized long end() {
        return 10L * log.size();
    }

    synchronized void log(Event event) throws IOException {
        event.tell(timeline, end());
        log.add(event);
    }

    /** Writes a row over the version of an earlier writer and timestamp, or 0 and 0. */
    void write(long writer, int key, long oldWriter, long oldTimestamp) throws IOException {
        Change change = oldWriter == 0
                ? Change.insert(0, bytes(key), writer)
                : Change.update(0, bytes(key), writer, oldWriter, oldTimestamp, 100);
        log((to, at) -> to.write(at, writer, change));
        cells.add(new Cell(key, writer));
    }

    void commit(long writer, long timestamp) throws IOException {
        log((to, at) -> to.commit(at, writer, timestamp));
    }

    void abort(long writer) throws IOException {
        log((to, at) -> to.abort(at, writer));
    }

    void prepare(long writer) throws IOException {
        log((to, at) -> to.prepare(at, writer));
    }

    void rollBack(long writer, long savepoint) throws IOException {
        log((to, at) -> to.rollBack(at, writer, savepoint));
    }

    void advance(long floor) throws IOException {
        timeline.advance(end(), floor);
    }

    @Override
    public long replay(Timeline opened, long position) throws IOException {
        timeline = opened;
        replayedFrom = position;
        for (long at = (position + 9) / 10 * 10; at < end(); at += 10) {
            log.get((int) (at / 10)).tell(opened, at);
        }
        return end();
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        if (fails) {
            throw new IOException("the disk is busy");
        }
        filesCleaned.add(garbage.fileId());
        for (int i = 0; i < garbage.size(); i++) {
            int key = MemoryHost.keyOf(garbage.key(i));
            switch (garbage.action(i)) {
                case REMOVE_DEAD -> cells.remove(new Cell(key, garbage.locator(i)));
                case REMOVE_ABORTED -> cells.remove(new Cell(key, garbage.inserter(i)));
                case UNDELETE -> undeleted.add(key + " of " + garbage.inserter(i) + " by " + garbage.deleter(i));
            }
        }
    }

    @Override
    public void destroy(int fileId) {
        destroyed.add(fileId);
    }

    @Override
    public byte[] checkpoint(Cut cut) {
        return new byte[0];
    }
}
