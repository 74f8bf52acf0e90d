package io.logvac.reclaim;

import io.logvac.io.Closer;
import io.logvac.io.FileSystem;
import io.logvac.reclaim.sort.Merge;
import io.logvac.reclaim.sort.Records;
import io.logvac.reclaim.sort.Run;
import io.logvac.reclaim.sort.RunWriter;
import io.logvac.reclaim.sort.SortBuffer;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Sorts more records than fit in memory: {@link #add} them all, then read them with {@link #next}. Equal records keep
 * their order. Input that is already in order is written and read once, with one comparison a record.
 *
 * <p>What does not fit goes to files named {@code sort-N.run} in a folder, which is created if need be. They shrink as
 * they are read, and {@link #close} removes the rest; after a crash that is up to the caller. After a failure the sort
 * can only be closed. Not thread-safe.
 */
public final class ExternalSort implements Closeable {
    /** The least memory that a sort works with. */
    public static final int MIN_MEMORY_BYTES = 1024;

    /** The length of the longest record. */
    public static final int MAX_RECORD_BYTES = 1 << 28;

    private static final int MAX_MEMORY_BYTES = 1 << 30;
    private static final int MAX_FAN_IN = 64;
    private static final int MIN_BLOCK_BYTES = 256;
    private static final int MAX_BLOCK_BYTES = 256 << 10;
    private static final int MERGE_STEP_BYTES = 1 << 20;

    /** Held from finding a free name to taking it, since sorts may share a folder. */
    private static final Object NAMING = new Object();

    private enum Phase {
        ADDING,
        MERGING,
        READING,
        FAILED,
        CLOSED
    }

    private final FileSystem fs;
    private final Path folder;
    private final RecordOrder order;
    private final int memoryBytes;
    private final int blockBytes;
    private final SortBuffer buffer;
    private final List<Run> runs = new ArrayList<>();

    /** Those that still exist. The name of one that is deleted may go to another sort. */
    private final Set<Path> files = new LinkedHashSet<>();

    private Phase phase = Phase.ADDING;
    private Records source;
    private @Nullable RunWriter writer;
    private long nextNumber;

    /** Where in {@link #runs} the output of the merge under way belongs. Only neighbours are merged. */
    private int mergeAt;

    /**
     * Creates an empty sort, with no I/O.
     *
     * @param memoryBytes the most that its buffers take, up to 1 GiB; more only if three records need more
     */
    public ExternalSort(FileSystem fs, Path folder, long memoryBytes, RecordOrder order) {
        if (memoryBytes < MIN_MEMORY_BYTES) {
            throw new IllegalArgumentException(
                    "a sort needs at least " + MIN_MEMORY_BYTES + " bytes of memory, but got " + memoryBytes);
        }
        this.fs = fs;
        this.folder = folder;
        this.order = order;
        this.memoryBytes = (int) Math.min(memoryBytes, MAX_MEMORY_BYTES);
        blockBytes = Math.max(MIN_BLOCK_BYTES, Math.min(MAX_BLOCK_BYTES, this.memoryBytes / (MAX_FAN_IN + 1)));
        buffer = new SortBuffer(order::compare, order::abbreviate, this.memoryBytes - blockBytes);
        source = buffer;
    }

    /** Copies a record in. */
    public void add(byte[] record, int offset, int length) throws IOException {
        expect(Phase.ADDING);
        Objects.checkFromIndexSize(offset, length, record.length);
        if (length > MAX_RECORD_BYTES) {
            throw new IllegalArgumentException(
                    "a record of " + length + " bytes is too long to sort: the most is " + MAX_RECORD_BYTES);
        }
        while (!buffer.offer(record, offset, length)) {
            phase = Phase.FAILED;
            spill();
            phase = Phase.ADDING;
        }
    }

    /**
     * Ends the input, does a bounded part of the merging that has to come before the first record, and returns true
     * once none is left. It is for callers that work in steps: {@link #next} does whatever remains.
     */
    public boolean prepare() throws IOException {
        if (phase == Phase.READING) {
            return true;
        }
        boolean wasAdding = phase == Phase.ADDING;
        if (!wasAdding) {
            expect(Phase.MERGING);
        }
        phase = Phase.FAILED;
        boolean ready = wasAdding ? endInput() : mergeSome();
        phase = ready ? Phase.READING : Phase.MERGING;
        return ready;
    }

    /** Ends the input, moves to the next record in order, and returns false if there is none. */
    public boolean next() throws IOException {
        while (phase != Phase.READING) {
            prepare();
        }
        phase = Phase.FAILED;
        boolean found = source.next();
        phase = Phase.READING;
        return found;
    }

    /** Returns the array that holds the current record until the next call of {@link #next}. Do not change it. */
    public byte[] bytes() {
        return source.bytes();
    }

    /** Returns where the current record starts in {@link #bytes}. */
    public int offset() {
        return source.offset();
    }

    /** Returns the current record's length. */
    public int length() {
        return source.length();
    }

    /** Removes the sort's files. The folder stays. */
    @Override
    public void close() throws IOException {
        if (phase == Phase.CLOSED) {
            return;
        }
        phase = Phase.CLOSED;
        try (Closer closer = new Closer()) {
            for (Path file : files) {
                closer.<Closeable>add(() -> fs.delete(file));
            }
            closer.add(source);
            if (writer != null) {
                closer.add(writer);
            }
        }
    }

    private void spill() throws IOException {
        buffer.sort();
        if (buffer.next()) {
            RunWriter out = writer != null && writer.canAppend(buffer, order::compare) ? writer : startRun();
            do {
                out.append(buffer);
            } while (buffer.next());
        }
        buffer.clear();
    }

    private boolean endInput() throws IOException {
        if (writer == null) {
            buffer.sort();
            return true;
        }
        spill();
        finishRun();
        buffer.close();
        return startMerge();
    }

    /** Returns true if the merge is the last, which the caller reads. */
    private boolean startMerge() throws IOException {
        int longestBlockBytes = runs.stream().mapToInt(Run::blockBytes).reduce(blockBytes, Math::max);
        int fanIn = Math.max(2, Math.min(MAX_FAN_IN, memoryBytes / longestBlockBytes - 1));
        boolean isLast = runs.size() <= fanIn;
        // No more runs than it takes to leave one last merge of full width.
        int width = isLast ? runs.size() : Math.min(fanIn, runs.size() - fanIn + 1);
        if (mergeAt + width > runs.size()) {
            mergeAt = 0;
        }
        List<Run> inputs = runs.subList(mergeAt, mergeAt + width);
        source = new Merge(fs, order::compare, inputs, files::remove);
        inputs.clear();
        if (!isLast) {
            startRun();
        }
        return isLast;
    }

    private boolean mergeSome() throws IOException {
        RunWriter out = Objects.requireNonNull(writer);
        for (long mergedBytes = 0; mergedBytes < MERGE_STEP_BYTES; mergedBytes += 1 + source.length()) {
            if (!source.next()) {
                finishRun();
                return startMerge();
            }
            out.append(source);
        }
        return false;
    }

    private RunWriter startRun() throws IOException {
        finishRun();
        if (files.isEmpty()) {
            fs.createDirectories(folder);
        }
        synchronized (NAMING) {
            Path path;
            do {
                path = folder.resolve("sort-" + ++nextNumber + ".run");
            } while (fs.kind(path) != FileSystem.Kind.MISSING);
            files.add(path);
            writer = new RunWriter(fs.open(path, FileSystem.Mode.CREATE), nextNumber, blockBytes);
            return writer;
        }
    }

    private void finishRun() throws IOException {
        if (writer != null) {
            runs.add(mergeAt++, writer.finish());
            writer = null;
        }
    }

    private void expect(Phase expected) {
        if (phase != expected) {
            throw new IllegalStateException("the sort in " + folder + " is " + phase + ", not " + expected);
        }
    }
}
