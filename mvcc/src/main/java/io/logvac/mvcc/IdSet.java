package io.logvac.mvcc;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * An immutable set of ids: a binary trie over the numbers of their ranges, with a bitmap for each range that has any. A
 * change copies one bitmap and the path to it, and shares the rest. So each of many snapshots costs a few nodes.
 */
public final class IdSet {
    private static final int STORED_SHIFT = 12;

    /** The set with no id, whose bitmaps will have 4,096 ids. That suits many ids that lie close. */
    public static final IdSet EMPTY = new IdSet(STORED_SHIFT, null, 0, 0);

    /** The set with no id, whose bitmaps will be one word. That suits ids that come and go all the time. */
    static final IdSet EMPTY_FINE = new IdSet(6, null, 0, 0);

    private sealed interface Node {
        boolean covers(long range);
    }

    @SuppressWarnings("ArrayRecordComponent") // Never changed, and never compared.
    private record Leaf(long range, long[] words) implements Node {
        @Override
        public boolean covers(long other) {
            return range == other;
        }
    }

    /** The ranges that agree with {@code prefix} above one bit, split by that bit. */
    private record Fork(long prefix, long bit, Node low, Node high) implements Node {
        @Override
        public boolean covers(long range) {
            return (range & -(bit << 1)) == prefix;
        }

        Node towards(long range) {
            return (range & bit) == 0 ? low : high;
        }
    }

    private final int shift;
    private final @Nullable Node root;
    private final int size;
    private final int bitmaps;

    private IdSet(int shift, @Nullable Node root, int size, int bitmaps) {
        this.shift = shift;
        this.root = root;
        this.size = size;
        this.bitmaps = bitmaps;
    }

    /** Reads what {@link #write} wrote. */
    public static IdSet read(Decoder in) throws IOException {
        IdSet set = EMPTY;
        for (int left = in.count(); left > 0; left--) {
            long range = in.number();
            if (range < 0 || range > Long.MAX_VALUE >>> STORED_SHIFT) {
                throw in.damaged("it has the impossible range of ids " + range);
            }
            long[] words = set.copyOfBitmap(range);
            for (int word = 0; word < words.length; word++) {
                words[word] = in.number();
            }
            set = set.withBitmap(range, words);
        }
        return set;
    }

    /** Writes a set that came from {@link #EMPTY}: the count of bitmaps, and each one's number and 64 words. */
    public void write(Encoder out) {
        out.number(bitmaps);
        forEachLeaf(root, leaf -> {
            out.number(leaf.range);
            Arrays.stream(leaf.words).forEach(out::number);
        });
    }

    /** Tells whether an id is in the set. */
    public boolean contains(long id) {
        Leaf leaf = find(root, id >>> shift);
        return leaf != null && (leaf.words[word(id)] & (1L << id)) != 0;
    }

    /** Tells whether the set has no id. */
    public boolean isEmpty() {
        return size == 0;
    }

    /** Returns the number of ids. */
    public int size() {
        return size;
    }

    /** Returns the number of bitmaps. */
    public int bitmapCount() {
        return bitmaps;
    }

    /** Returns this set with one more id. */
    public IdSet with(long id) {
        long[] words = copyOfBitmap(id >>> shift);
        words[word(id)] |= 1L << id;
        return withBitmap(id >>> shift, words);
    }

    /** Returns this set without the ids that match, or this very set if none does. */
    public IdSet without(LongPredicate unwanted) {
        IdSet[] rest = {this};
        forEachLeaf(root, leaf -> {
            long[] kept = leaf.words.clone();
            forEachId(leaf, null, id -> kept[word(id)] &= unwanted.test(id) ? ~(1L << id) : -1);
            rest[0] = Arrays.equals(kept, leaf.words) ? rest[0] : rest[0].withBitmap(leaf.range, kept);
        });
        return rest[0];
    }

    /** Returns this set without the ids of another that has the same size of bitmap. */
    public IdSet without(IdSet unwanted) {
        IdSet[] rest = {this};
        forEachLeaf(unwanted.root, leaf -> {
            long[] kept = copyOfBitmap(leaf.range);
            Arrays.setAll(kept, word -> kept[word] & ~leaf.words[word]);
            rest[0] = rest[0].withBitmap(leaf.range, kept);
        });
        return rest[0];
    }

    IdSet without(long id) {
        long[] words = copyOfBitmap(id >>> shift);
        words[word(id)] &= ~(1L << id);
        return withBitmap(id >>> shift, words);
    }

    /** Returns the ids up to one, which is included. */
    IdSet upTo(long id) {
        long[] words = copyOfBitmap(id >>> shift);
        words[word(id)] &= -1L >>> ~id;
        Arrays.fill(words, word(id) + 1, words.length, 0);
        Node lower = below(root, id >>> shift);
        int[] counts = {0, 0};
        forEachLeaf(lower, leaf -> {
            counts[0] += count(leaf.words);
            counts[1]++;
        });
        return new IdSet(shift, lower, counts[0], counts[1]).withBitmap(id >>> shift, words);
    }

    long lowestOr(long ifEmpty) {
        Node node = root;
        while (node instanceof Fork fork) {
            node = fork.low;
        }
        if (!(node instanceof Leaf leaf)) {
            return ifEmpty;
        }
        int word = 0;
        while (leaf.words[word] == 0) {
            word++;
        }
        return idOf(leaf, word, leaf.words[word]);
    }

    /** Visits, in order, the ids that another set lacks. What the two share is passed over unread. */
    void forEachNotIn(IdSet other, LongConsumer visitor) {
        forEachNotIn(root, other.root, visitor);
    }

    @SuppressWarnings("ReferenceEquality") // Sharing is what it looks for.
    private void forEachNotIn(@Nullable Node node, @Nullable Node other, LongConsumer visitor) {
        if (node instanceof Leaf leaf) {
            forEachId(leaf, find(other, leaf.range), visitor);
        } else if (node instanceof Fork fork) {
            Node same = other;
            while (same instanceof Fork wider && wider.bit > fork.bit) {
                same = wider.towards(fork.prefix);
            }
            if (same != fork) {
                forEachNotIn(fork.low, same, visitor);
                forEachNotIn(fork.high, same, visitor);
            }
        }
    }

    private void forEachId(Leaf leaf, @Nullable Leaf except, LongConsumer visitor) {
        for (int word = 0; word < leaf.words.length; word++) {
            long bits = leaf.words[word] & (except == null ? -1 : ~except.words[word]);
            for (; bits != 0; bits &= bits - 1) {
                visitor.accept(idOf(leaf, word, bits));
            }
        }
    }

    private long idOf(Leaf leaf, int word, long bits) {
        return (leaf.range << shift) + (long) word * Long.SIZE + Long.numberOfTrailingZeros(bits);
    }

    private int word(long id) {
        return (int) (id & ((1 << shift) - 1)) >>> 6;
    }

    private long[] copyOfBitmap(long range) {
        Leaf leaf = find(root, range);
        return leaf == null ? new long[1 << (shift - 6)] : leaf.words.clone();
    }

    private IdSet withBitmap(long range, long[] words) {
        Leaf old = find(root, range);
        int ids = count(words);
        return new IdSet(
                shift,
                put(root, range, ids == 0 ? null : new Leaf(range, words)),
                size + ids - (old == null ? 0 : count(old.words)),
                bitmaps + (ids == 0 ? 0 : 1) - (old == null ? 0 : 1));
    }

    private static int count(long[] words) {
        int ids = 0;
        for (long word : words) {
            ids += Long.bitCount(word);
        }
        return ids;
    }

    private static @Nullable Leaf find(@Nullable Node from, long range) {
        Node node = from;
        while (node instanceof Fork fork) {
            node = fork.towards(range);
        }
        return node instanceof Leaf leaf && leaf.range == range ? leaf : null;
    }

    private static @Nullable Node put(@Nullable Node node, long range, @Nullable Leaf leaf) {
        if (node == null || !node.covers(range)) {
            return join(node, leaf);
        }
        if (node instanceof Fork fork) {
            return (range & fork.bit) == 0
                    ? join(put(fork.low, range, leaf), fork.high)
                    : join(fork.low, put(fork.high, range, leaf));
        }
        return leaf;
    }

    private static @Nullable Node below(@Nullable Node node, long range) {
        if (node instanceof Fork fork && fork.covers(range)) {
            return (range & fork.bit) == 0 ? below(fork.low, range) : join(fork.low, below(fork.high, range));
        }
        return node != null && start(node) < range ? node : null;
    }

    /** Puts two nodes, of which neither covers the other, under one. */
    private static @Nullable Node join(@Nullable Node a, @Nullable Node b) {
        if (a == null || b == null) {
            return a == null ? b : a;
        }
        long bit = Long.highestOneBit(start(a) ^ start(b));
        long prefix = start(a) & -(bit << 1);
        return start(a) < start(b) ? new Fork(prefix, bit, a, b) : new Fork(prefix, bit, b, a);
    }

    private static long start(Node node) {
        return node instanceof Fork fork ? fork.prefix : ((Leaf) node).range;
    }

    private static void forEachLeaf(@Nullable Node node, Consumer<Leaf> visitor) {
        if (node instanceof Fork fork) {
            forEachLeaf(fork.low, visitor);
            forEachLeaf(fork.high, visitor);
        } else if (node instanceof Leaf leaf) {
            visitor.accept(leaf);
        }
    }
}
