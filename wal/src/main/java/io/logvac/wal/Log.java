package io.logvac.wal;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import org.agrona.collections.Int2ObjectHashMap;
import org.jctools.queues.atomic.SpscAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * The writing end of the log. Thread-safe.
 *
 * <p>Appenders share one short lock, under which a record is chained and copied into the buffer. Threads that ask for a
 * sync while one is under way share the next. A failed write or sync is final.
 */
public final class Log implements Closeable {
    /** The least buffer, which is enough for a log that is seldom written. */
    public static final int FEW_BUFFER_PAGES = 2;

    /** A few microseconds. */
    private static final int MAX_SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 128 : 0;

    private final Segments segments;
    private final LogGeometry geometry;
    private final LogBuffer buffer;
    private final LongSupplier oldestVisibleId;
    private final Queue<BlockSummary> summaries;
    private final ReentrantLock appendLock = new ReentrantLock();
    private final GroupCommit syncs = new GroupCommit(new Durable());
    private final AtomicLong endLsa = new AtomicLong();

    // Guarded by the append lock.
    private final RecordCodec head = new RecordCodec(new byte[RecordCodec.MAX_HEAD_BYTES]);
    private final Int2ObjectHashMap<List<Trail>> trails = new Int2ObjectHashMap<>();
    private long lastMvccLsa;
    private long openBlockEnd;
    private long blockOldestId;
    private long blockNewestId;

    private volatile @Nullable Throwable failure;

    private volatile long openBlock;
    private volatile boolean openBlockHasMvcc;

    /**
     * Goes on with a log that {@link LogRecovery} has made end at {@code end}. It starts a new block, so that no block
     * is half known: the earlier ones are all rebuilt from the log.
     */
    public Log(Segments segments, LogPosition end, int bufferPages, int queueLength, LongSupplier oldestVisibleId)
            throws IOException {
        this.segments = segments;
        this.geometry = segments.geometry;
        this.buffer = new LogBuffer(segments, bufferPages, end.lsa());
        this.oldestVisibleId = oldestVisibleId;
        this.summaries = new SpscAtomicArrayQueue<>(queueLength);
        this.lastMvccLsa = end.lastMvccLsa();
        if (end.lsa() > 0) {
            buffer.seal();
        }
        endLsa.set(buffer.tail());
        openBlock = geometry.blockOf(buffer.tail());
        openBlockEnd = geometry.blockStart(openBlock + 1);
    }

    /** Returns the log's sizes. */
    public LogGeometry geometry() {
        return geometry;
    }

    /** Returns the log's files. */
    public Segments segments() {
        return segments;
    }

    /** Appends an MVCC record, and returns the LSA of its end. */
    public long append(MvccOp op, byte[] redo) throws IOException {
        byte[] packed = RecordCodec.compress(op);
        int undoBytes = packed == null ? op.keyLength : packed.length;
        long end;
        lockToAppend();
        try {
            requireHealthy();
            int headBytes = head.writeHead(op, lastMvccLsa, packed != null, undoBytes, redo.length);
            long lsa = startRecord(headBytes, headBytes + undoBytes + redo.length);
            buffer.put(packed == null ? op.key : packed, packed == null ? op.keyOffset : 0, undoBytes);
            buffer.put(redo, 0, redo.length);
            if (!openBlockHasMvcc) {
                openBlockHasMvcc = true;
                blockOldestId = oldestVisibleId.getAsLong();
            }
            blockNewestId = Math.max(blockNewestId, op.awaitedId());
            lastMvccLsa = lsa;
            if (!trails.isEmpty()) {
                extendTrails(op);
            }
            end = endRecord();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        } finally {
            appendLock.unlock();
        }
        drainIfCrowded();
        return end;
    }

    /** Appends a record of any other type, and returns the LSA of its end. */
    public long append(RecordType type, long transactionId, byte[] payload, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, payload.length);
        long end;
        lockToAppend();
        try {
            requireHealthy();
            int headBytes = head.writeHead(type, transactionId, length);
            startRecord(headBytes, headBytes + length);
            buffer.put(payload, offset, length);
            end = endRecord();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        } finally {
            appendLock.unlock();
        }
        drainIfCrowded();
        return end;
    }

    /** Ends the open block if it has an MVCC record, so that vacuum need not wait for it to fill. */
    public void seal() throws IOException {
        appendLock.lock();
        try {
            requireHealthy();
            if (openBlockHasMvcc) {
                buffer.seal();
                endRecord();
            }
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        } finally {
            appendLock.unlock();
        }
    }

    /** Writes all records so far to the files, where readers find them, and returns the LSA of their end. */
    public long flush() throws IOException {
        long end = closeFrame();
        try {
            buffer.drain();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        }
        return end;
    }

    /** Changes the size of the buffer, if it has another. Running out of memory changes nothing. */
    public void setBufferPages(int pages) throws IOException {
        int bytes = Integer.highestOneBit(pages) * geometry.pageBytes();
        if (bytes == buffer.ringBytes()) {
            return;
        }
        byte[] ring = new byte[bytes];
        appendLock.lock();
        try {
            requireHealthy();
            buffer.moveTo(ring);
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        } finally {
            appendLock.unlock();
        }
    }

    /** Returns once the log is durable through an LSA. */
    public void sync(long lsa) throws IOException {
        syncs.sync(lsa);
    }

    /** Starts to note where a file's changes lie. Any log after {@code fromLsa} that is there already may have some. */
    public Trail watch(int fileId, long fromLsa) {
        Trail trail = new Trail(fileId, geometry.pageBytes());
        appendLock.lock();
        try {
            if (fromLsa < endLsa.get()) {
                trail.add(fromLsa, endLsa.get(), 0);
            }
            trails.computeIfAbsent(fileId, absent -> new ArrayList<>(1)).add(trail);
        } finally {
            appendLock.unlock();
        }
        return trail;
    }

    /** Undoes {@link #watch}. */
    public void unwatch(Trail trail) {
        appendLock.lock();
        try {
            List<Trail> same = trails.get(trail.fileId);
            if (same != null && same.remove(trail) && same.isEmpty()) {
                trails.remove(trail.fileId);
            }
        } finally {
            appendLock.unlock();
        }
    }

    /** Returns the end of the last record. */
    public long endLsa() {
        return endLsa.get();
    }

    /** Returns the end of the last record, with the end of the MVCC chain at that moment. */
    public LogPosition end() {
        appendLock.lock();
        try {
            return new LogPosition(endLsa.get(), lastMvccLsa);
        } finally {
            appendLock.unlock();
        }
    }

    /** Returns how much of the log is only in memory, and has yet to find room on the disk. */
    public long bufferedBytes() {
        return Math.max(0, endLsa.get() - buffer.writtenLsa());
    }

    /** Returns the LSA through which the log is durable. */
    public long durableLsa() {
        return buffer.durableLsa();
    }

    /** Returns the block that is being filled. Each earlier one has had its summary offered. */
    public long openBlock() {
        return openBlock;
    }

    /** Tells whether the open block has an MVCC record. A "no" holds for an {@link #openBlock} read afterwards. */
    public boolean openBlockHasMvcc() {
        return openBlockHasMvcc;
    }

    /** Returns the finished blocks, for one consumer. Those that found the queue full are missing from it. */
    public Queue<BlockSummary> summaries() {
        return summaries;
    }

    /** Stops the log for good, and returns the cause for the caller to throw. It keeps the first, and needs no memory. */
    public synchronized <T extends Throwable> T fail(T cause) {
        if (failure == null) {
            failure = cause;
        }
        return cause;
    }

    /** Runs a change that cannot be taken up again halfway. It starts only with memory to spare, and a failure is final. */
    public <T> T whole(Step<T> change) throws IOException {
        HeapMargin.require();
        return wholeNow(change);
    }

    /** Does the same for the end of something that is under way, which is what the margin is kept for. */
    public <T> T wholeNow(Step<T> change) throws IOException {
        try {
            return change.run();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        }
    }

    /** Tells whether the log has stopped. */
    public boolean hasFailed() {
        return failure != null;
    }

    /** Returns why the log has stopped, if it has. */
    public @Nullable IOException failure() {
        Throwable cause = failure;
        if (cause == null || cause instanceof IOException) {
            return (IOException) cause;
        }
        return new IOException("a change failed halfway: " + cause, cause);
    }

    /** Throws if the log has stopped. */
    public void requireHealthy() throws IOException {
        IOException cause = failure();
        if (cause != null) {
            throw new IOException(
                    "the store has stopped writing until it is opened again: " + cause.getMessage(), cause);
        }
    }

    /** Closes the files. What was not synced may be lost. */
    @Override
    public void close() throws IOException {

        fail(new IOException("it has been closed"));
        segments.close();
    }

    /** The holder is mostly done in less time than it takes to put a thread to sleep and wake it. */
    private void lockToAppend() {
        for (int spins = 0; spins < MAX_SPINS; spins++) {
            if (!appendLock.isLocked() && appendLock.tryLock()) {
                return;
            }
            Thread.onSpinWait();
        }
        appendLock.lock();
    }

    private long startRecord(int headBytes, int recordBytes) throws IOException {
        long lsa = buffer.startRecord(recordBytes);
        finishBlocksBefore(lsa, endLsa.get());
        buffer.put(head.array, 0, headBytes);
        return lsa;
    }

    private long endRecord() {
        long end = buffer.tail();
        endLsa.lazySet(end);
        finishBlocksBefore(end, end);
        return end;
    }

    private void finishBlocksBefore(long lsa, long recordsEnd) {
        while (lsa >= openBlockEnd) {
            long startLsa = openBlockHasMvcc ? lastMvccLsa : LogGeometry.NO_LSA;
            // A full queue loses nothing: the consumer rebuilds the summary from the log.
            summaries.offer(new BlockSummary(openBlock, startLsa, blockOldestId, blockNewestId, recordsEnd));
            blockNewestId = 0;
            openBlock = geometry.blockOf(openBlockEnd);
            openBlockEnd += geometry.blockBytes();
            openBlockHasMvcc = false;
        }
    }

    private long closeFrame() throws IOException {
        appendLock.lock();
        try {
            requireHealthy();
            buffer.closeFrame();
            return endLsa.get();
        } finally {
            appendLock.unlock();
        }
    }

    private void drainIfCrowded() throws IOException {
        try {
            buffer.drainIfCrowded();
        } catch (IOException | RuntimeException | Error e) {
            fail(e);
            throw e;
        }
    }

    /** Comes before the new end of the log is published, so that a trail is never behind that. */
    private void extendTrails(MvccOp op) {
        List<Trail> same = op.has(MvccOp.RELOGGED) && !op.has(MvccOp.CARRIED) ? null : trails.get(op.fileId);
        for (int i = 0; same != null && i < same.size(); i++) {
            same.get(i).add(endLsa.get(), buffer.tail(), op.keyLength);
        }
    }

    private final class Durable implements GroupCommit.Target {
        @Override
        public long durableLsa() {
            return buffer.durableLsa();
        }

        @Override
        public void sync() throws IOException {
            closeFrame();
            try {
                buffer.sync();
            } catch (IOException | RuntimeException | Error e) {
                fail(e);
                throw e;
            }
        }
    }
}
