package io.logvac.workers;

import io.logvac.io.LittleEndian;
import io.logvac.io.Scheduler;
import io.logvac.wal.MvccOp;
import java.util.Arrays;
import java.util.Objects;

/**
 * The versions that a job is to act on, packed into arrays that are reused from job to job. The accessors see the targets
 * of one file, the <em>batch</em>, numbered from 0. For one thread.
 *
 * <p>The log is walked backward, so the arrays fill from their end: that leaves the targets in the order of writing, which
 * is often sorted already. A sort orders indexes, and then moves each target once, so that the host reads them in a row.
 */
public final class Targets {
    /** Why a version is a target. */
    public enum Kind {
        SUPERSEDED,
        DELETED,
        ABORTED_INSERT,
        ABORTED_DELETE
    }

    private static final Kind[] KINDS = Kind.values();
    /** Its words and file, their spares, and the sort's two pairs of a key and an index. */
    private static final int BYTES_A_TARGET = 96;

    // The words of a target. The last is its key's offset (32 bits), its key's length (30) and its kind (2).
    private static final int LOCATOR = 0;
    private static final int INSERTER = 1;
    private static final int DELETER = 2;
    private static final int KEY_AND_KIND = 3;
    private static final int WORDS = 4;

    private final RadixSort sorter = new RadixSort();
    private final Stopwatch watch;
    private Stopwatch.Phase beforeSort = Stopwatch.Phase.WAITING;
    private long[] words = {};

    /** Each target's batch: its file, and in the lowest bit whether it is kept. */
    private int[] files = {};

    /** Each key, and after it the version's size, which no sort then has to move. */
    private byte[] keys = new byte[Long.BYTES];

    private int keyBytes;
    private boolean severalFiles;

    private long[] spareWords = {};
    private int[] order = {};
    private long[] sortKeys = {};

    /** The targets lie from here to the end of the arrays. */
    private int first;

    private int from;
    private int to;
    private int next;

    /** Creates an empty set. */
    public Targets() {
        this(new Stopwatch(Scheduler.threads()));
    }

    Targets(Stopwatch watch) {
        this.watch = watch;
    }

    /** Adds a version; its file and key are those of {@code op}. */
    public void add(Kind kind, MvccOp op, long locator, long inserter, long deleter) {
        add(op.fileId << 1, kind, op, locator, inserter, deleter);
    }

    /** Adds the version that a record ends, which is not garbage yet. A file's kept versions are a batch of their own. */
    public void addKept(MvccOp op) {
        add(op.fileId << 1 | 1, Kind.DELETED, op, op.ended, op.endedInserter, op.transactionId);
    }

    @SuppressWarnings("EnumOrdinal") // The code never leaves this object.
    private void add(int batch, Kind kind, MvccOp op, long locator, long inserter, long deleter) {
        int keyLength = op.keyLength;
        if (first == 0 || keyBytes + keyLength + Long.BYTES > keys.length) {
            grow(keyBytes + keyLength + Long.BYTES);
        }
        files[--first] = batch;
        severalFiles |= batch != files[files.length - 1];
        int at = first * WORDS;
        words[at + LOCATOR] = locator;
        words[at + INSERTER] = inserter;
        words[at + DELETER] = deleter;
        words[at + KEY_AND_KIND] = ((long) keyBytes << 32) | ((long) keyLength << 2) | kind.ordinal();
        System.arraycopy(op.key, op.keyOffset, keys, keyBytes, keyLength);
        boolean hasSize = kind != Kind.ABORTED_INSERT && !op.has(MvccOp.RELOGGED);
        LittleEndian.putInt(keys, keyBytes + keyLength, hasSize ? op.endedSizeBytes : 0);
        keyBytes += keyLength + Integer.BYTES;
    }

    /** Returns about how much memory the targets take. */
    public long usedBytes() {
        return (long) (files.length - first) * BYTES_A_TARGET + keyBytes;
    }

    /** Tells whether all targets are of one file, and were logged in the order of both their keys and their places. */
    public boolean areInOrder() {
        return !severalFiles && locatorsRise(first, files.length) && keysRise(first, files.length);
    }

    /** Removes all targets. */
    public void clear() {
        first = files.length;
        keyBytes = 0;
        severalFiles = false;
        from = first;
        to = first;
        next = first;
    }

    /** Ends the adding, and gets ready for {@link #nextBatch}. */
    public void groupByFile() {
        next = first;
        if (severalFiles) {
            startSort(first, files.length);
            for (int i = first; i < files.length; i++) {
                sortKeys[i] = Integer.toUnsignedLong(files[i]);
            }
            sorter.sort(sortKeys, order, first, files.length);
            for (int i = first; i < files.length; i++) {
                files[i] = (int) sortKeys[i];
            }
            finishSort(first, files.length);
        }
    }

    /** Moves to the targets of the next file, and returns false if there is none. */
    public boolean nextBatch() {
        from = next;
        next = severalFiles ? next : files.length;
        while (next < files.length && files[next] == files[from]) {
            next++;
        }
        to = next;
        return from < to;
    }

    /** Takes out of the batch what was logged by an id below {@code id}, and returns how many that was. */
    public int removeLoggedBelow(long id) {
        int end = to;
        to = from;
        for (int at = from * WORDS; at < end * WORDS; at += WORDS) {
            if (words[at + (words[at + DELETER] == 0 ? INSERTER : DELETER)] >= id) {
                System.arraycopy(words, at, words, to++ * WORDS, WORDS);
            }
        }
        return end - to;
    }

    /** Sorts the batch by locator, unsigned. */
    public void sortByLocator() {
        if (!locatorsRise(from, to)) {
            startSort(from, to);
            for (int i = from; i < to; i++) {
                sortKeys[i] = words[i * WORDS + LOCATOR];
            }
            sorter.sort(sortKeys, order, from, to);
            finishSort(from, to);
        }
    }

    /** Sorts the batch by key, unsigned, and then by inserter, highest first. */
    public void sortByKey() {
        if (!keysRise(from, to)) {
            startSort(from, to);
            sortByKey(from, to, 0);
            finishSort(from, to);
        }
    }

    /** Returns the batch's file. */
    public int fileId() {
        return files[from] >>> 1;
    }

    /** Tells whether the batch is of versions that somebody keeps. */
    public boolean isKept() {
        return (files[from] & 1) != 0;
    }

    /** Returns the batch's size. */
    public int size() {
        return to - from;
    }

    /** Returns why a version is a target. */
    public Kind kind(int index) {
        return KINDS[(int) word(index, KEY_AND_KIND) & 3];
    }

    /** Returns a version's place. */
    public long locator(int index) {
        return word(index, LOCATOR);
    }

    /** Returns a version's inserter. */
    public long inserter(int index) {
        return word(index, INSERTER);
    }

    /** Returns a version's deleter, or 0 for an aborted insert. */
    public long deleter(int index) {
        return word(index, DELETER);
    }

    /** Returns the size that a version's deleter logged; 0 if there is none, or the record repeats that one. */
    public int sizeBytes(int index) {
        return LittleEndian.getInt(keys, keyOffset(index) + keyLength(index));
    }

    /** Returns the array of all keys. */
    public byte[] keys() {
        return keys;
    }

    /** Returns where a version's key starts. */
    public int keyOffset(int index) {
        return (int) (word(index, KEY_AND_KIND) >>> 32);
    }

    /** Returns the length of a version's key. */
    public int keyLength(int index) {
        return (int) word(index, KEY_AND_KIND) >>> 2;
    }

    private long word(int index, int which) {
        return words[(from + Objects.checkIndex(index, to - from)) * WORDS + which];
    }

    private int lengthOf(int target) {
        return (int) words[target * WORDS + KEY_AND_KIND] >>> 2;
    }

    private void startSort(int start, int end) {
        beforeSort = watch.enter(Stopwatch.Phase.SORTING);
        if (order.length < files.length) {
            sortKeys = new long[files.length];
            spareWords = new long[words.length];
            order = new int[files.length]; // Last, in case memory runs out.
        }
        for (int i = start; i < end; i++) {
            order[i] = i;
        }
    }

    private void finishSort(int start, int end) {
        System.arraycopy(words, start * WORDS, spareWords, start * WORDS, (end - start) * WORDS);
        for (int i = start; i < end; i++) {
            for (int word = 0; word < WORDS; word++) {
                words[i * WORDS + word] = spareWords[order[i] * WORDS + word];
            }
        }
        watch.enter(beforeSort);
    }

    private boolean locatorsRise(int start, int end) {
        for (int i = start + 1; i < end; i++) {
            if (Long.compareUnsigned(words[(i - 1) * WORDS + LOCATOR], words[i * WORDS + LOCATOR]) > 0) {
                return false;
            }
        }
        return true;
    }

    /** Tells whether each key is greater than the one before. */
    private boolean keysRise(int start, int end) {
        for (int i = start + 1; i < end; i++) {
            int common = Math.min(lengthOf(i - 1), lengthOf(i));
            int depth = 0;
            while (depth + Long.BYTES < common && eightBytes(i - 1, depth) == eightBytes(i, depth)) {
                depth += Long.BYTES;
            }
            if (Long.compareUnsigned(eightBytes(i - 1, depth), eightBytes(i, depth)) >= 0) {
                return false;
            }
        }
        return true;
    }

    /** Sorts keys that agree on their first {@code agreed} bytes, eight bytes at a time. */
    private void sortByKey(int start, int end, int agreed) {
        int depth = agreed;
        int longest;
        do {
            longest = 0;
            for (int i = start; i < end; i++) {
                sortKeys[i] = eightBytes(order[i], depth);
                longest = Math.max(longest, lengthOf(order[i]));
            }
            sorter.sort(sortKeys, order, start, end);
            depth += Long.BYTES;
        } while (longest > depth && sortKeys[start] == sortKeys[end - 1]);
        for (int low = start, high = start; low < end; low = high) {
            while (high < end && sortKeys[high] == sortKeys[low]) {
                high++;
            }
            if (high - low > 1 && longest > depth) {
                sortByKey(low, high, depth);
            } else if (high - low > 1) {
                breakTies(low, high);
            }
        }
    }

    /** Orders keys that differ at most in trailing zeros. */
    private void breakTies(int start, int end) {
        for (int i = start; i < end; i++) {
            sortKeys[i] = ~words[order[i] * WORDS + INSERTER];
        }
        sorter.sort(sortKeys, order, start, end);
        for (int i = start; i < end; i++) {
            sortKeys[i] = lengthOf(order[i]);
        }
        sorter.sort(sortKeys, order, start, end);
    }

    private long eightBytes(int target, int depth) {
        int left = lengthOf(target) - depth;
        if (left <= 0) {
            return 0;
        }
        long bytes = Long.reverseBytes(LittleEndian.getLong(
                keys, (int) (words[target * WORDS + KEY_AND_KIND] >>> 32) + depth));
        return left >= Long.BYTES ? bytes : bytes & ~(-1L >>> (left * Byte.SIZE));
    }

    private void grow(int neededKeyBytes) {
        if (neededKeyBytes > keys.length) {
            keys = Arrays.copyOf(keys, neededKeyBytes + Math.max(4096, neededKeyBytes / 2));
        }
        if (first == 0) {
            int count = files.length;
            first = Math.max(1024, count / 2);
            int[] moreFiles = new int[first + count];
            long[] moreWords = new long[moreFiles.length * WORDS];
            System.arraycopy(files, 0, moreFiles, first, count);
            System.arraycopy(words, 0, moreWords, first * WORDS, words.length);
            files = moreFiles;
            words = moreWords;
        }
    }
}
