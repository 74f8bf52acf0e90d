package io.logvac.engine.index;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.Garbage;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.page.TestPages;
import io.logvac.engine.testing.NoBooks;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.IntPredicate;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class BTreeTest {
    private static final int LONGEST_KEY = TestPages.PAGE_BYTES / 8;
    private static final int OLD_BELOW = 100;

    /** The key's characters are its bytes, so that a string's order is the unsigned one. */
    private record Key(String text, long inserter) implements Comparable<Key> {
        byte[] bytes() {
            return text.getBytes(StandardCharsets.ISO_8859_1);
        }

        Position position() {
            return new Position().set(bytes(), inserter);
        }

        @Override
        public int compareTo(Key other) {
            return text.equals(other.text) ? Long.compare(other.inserter, inserter) : text.compareTo(other.text);
        }
    }

    enum Keys {
        SHORT,
        LONGEST,
        MIXED,
        FEW_WITH_MANY_VERSIONS
    }

    private final NavigableMap<Key, Long> model = new TreeMap<>();
    private final Random random = new Random(20);
    private TestPages pages;
    private BTree tree;

    @BeforeEach
    void createTree() throws IOException {
        createTree(32);
    }

    private void createTree(int frames) throws IOException {
        pages = new TestPages(frames);
        tree = new BTree(pages.file, BTree.createRoot(pages.file), new Gaps(new Gaps.Budget()));
    }

    @ParameterizedTest
    @EnumSource
    void splitsAndMergesKeepTheEntriesDownToAnEmptyRoot(Keys keys) throws IOException {
        fill(keys, 3000);
        assertThat(height()).isGreaterThanOrEqualTo(3);
        for (Key key : shuffled()) {
            tree.remove(key.position(), Access.WRITE);
            model.remove(key);
            assertThat(tree.find(key.position(), Access.READ)).isEqualTo(BTree.ABSENT);
            if (model.size() % 500 == 0) {
                assertMatchesModel();
            }
        }
        assertThat(pages.file.pageCount()).isOne();
    }

    @ParameterizedTest
    @EnumSource
    void sweepsOfAnyDensityRemoveTheirTargetsDownToAnEmptyRoot(Keys keys) throws IOException {
        for (int percent : new int[] {1, 30, 95, 60, 100}) {
            fill(keys, 1500);
            NavigableMap<Key, Long> targets = new TreeMap<>(model);
            targets.keySet().removeIf(key -> random.nextInt(100) >= percent);
            model.keySet().removeAll(targets.keySet());
            for (int run = 0; run < 2; run++) {
                sweep(targets, Garbage.Action.REMOVE_DEAD, target -> false);
                assertMatchesModel();
            }
            assertThat((long) pages.file.pageCount()).isLessThanOrEqualTo(3 * builtPages());
        }
        assertThat(pages.file.pageCount()).isOne();
    }

    @Test
    void aSweepLeavesOtherLocatorsUndeletesAndVetoedEntries() throws IOException {
        fill(Keys.MIXED, 500);
        NavigableMap<Key, Long> moved = new TreeMap<>(model);
        moved.replaceAll((key, locator) -> locator + 1);

        sweep(moved, Garbage.Action.REMOVE_DEAD, target -> false);
        sweep(model, Garbage.Action.UNDELETE, target -> false);
        sweep(model, Garbage.Action.REMOVE_ABORTED, target -> true);

        assertMatchesModel();
    }

    @Test
    void keysThatArriveInOrderFillTheirLeaves() throws IOException {
        for (int i = 0; i < 5000; i++) {
            put(new Key("key" + (100_000 + i), 1));
        }
        assertMatchesModel();
        assertThat((long) pages.file.pageCount()).isLessThanOrEqualTo(builtPages());
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 5, 6, 25, 26, 126, 3000})
    void aTreeBuiltBottomUpHasItsPredictedSizeAndTakesChanges(int entries) throws IOException {
        TreeBuilder interrupted = new TreeBuilder(tree);
        for (int i = 0; i < 100; i++) {
            interrupted.add(new Key("left over", 100 - i).position(), i);
        }
        while (model.size() < entries) {
            model.put(key(Keys.LONGEST), (long) model.size());
        }
        TreeBuilder builder = new TreeBuilder(tree);
        for (Map.Entry<Key, Long> entry : model.entrySet()) {
            builder.add(entry.getKey().position(), entry.getValue());
        }
        builder.finish();
        assertMatchesModel();
        assertThat((long) pages.file.pageCount()).isEqualTo(builtPages());

        fill(Keys.MIXED, 500);
        sweep(model, Garbage.Action.REMOVE_DEAD, target -> false);
        assertThat(pages.file.pageCount()).isOne();
    }

    @ParameterizedTest
    @ValueSource(ints = {32, 4096})
    void aVisitorOfOldEntriesMissesNoneWhateverHasChangedTheLeavesThatItPassed(int frames) throws IOException {
        createTree(frames);
        pages.file.allowPatches(LeafPatch.kind(TestPages.PAGE_BYTES), null);
        for (int round = 0; round < 300; round++) {
            NavigableMap<Key, Long> some = new TreeMap<>(model);
            some.keySet().removeIf(key -> random.nextInt(8) > 0);
            switch (random.nextInt(7)) {
                case 0 -> fill(Keys.MIXED, 60);
                case 1 -> insertInOrder(60);
                case 2 -> {
                    sweep(some, Garbage.Action.REMOVE_DEAD, target -> false);
                    model.keySet().removeAll(some.keySet());
                }
                case 3 -> new LeafPacker(List.of(tree)).step(random.nextInt(pages.file.endPage()));
                case 4 -> pages.checkpoint();
                default -> put(new Key(key(Keys.MIXED).text, 1 + random.nextInt(OLD_BELOW)));
            }
            assertThat(oldEntries())
                    .as("round %d", round)
                    .isEqualTo(model.keySet().stream()
                            .filter(key -> key.inserter < OLD_BELOW)
                            .toList());
        }
        assertMatchesModel();
    }

    @Test
    void anEditHearsOfNoEntryThatAFailedWriteLeavesInPlace() throws IOException {
        fill(Keys.MIXED, 20);
        pages.file.cut(new Encoder());
        List<Integer> removed = new ArrayList<>();
        IndexSweep sweep = new IndexSweep(
                tree, new Targets(model, Garbage.Action.REMOVE_DEAD), target -> true, (target, locator) -> {
                    removed.add(target);
                    return BTree.ABSENT;
                });
        pages.fs.failWhen((operation, path) -> true);

        assertThatThrownBy(sweep::step).isInstanceOf(IOException.class);
        assertThat(removed).isEmpty();
        pages.fs.setFaultHook(null);
        assertMatchesModel();
    }

    @Test
    void theAuditFindsAPageOutsideTheTree() throws IOException {
        pages.file.create(Access.WRITE).close();
        List<String> problems = new ArrayList<>();
        TreeAudit.check(List.of(tree), problems::add);
        assertThat(problems).containsExactly("/pages leaks: page 1 is not in the tree");
    }

    private Key key(Keys keys) {
        byte[] bytes = new byte
                [switch (keys) {
                    case SHORT -> random.nextInt(3);
                    case LONGEST -> LONGEST_KEY;
                    case MIXED -> random.nextInt(LONGEST_KEY + 1);
                    case FEW_WITH_MANY_VERSIONS -> 8 + random.nextInt(3);
                }];
        for (int i = Math.max(0, bytes.length - 10); keys != Keys.FEW_WITH_MANY_VERSIONS && i < bytes.length; i++) {
            bytes[i] = (byte) (85 * random.nextInt(4));
        }
        return new Key(new String(bytes, StandardCharsets.ISO_8859_1), 1 + random.nextInt(5000));
    }

    private void fill(Keys keys, int count) throws IOException {
        for (int i = 0; i < count; i++) {
            put(key(keys));
        }
        assertMatchesModel();
    }

    private void put(Key key) throws IOException {
        long locator = random.nextLong(1L << 47);
        tree.put(key.position(), locator, Access.WRITE);
        model.put(key, locator);
    }

    private void insertInOrder(int count) throws IOException {
        NavigableMap<Key, Long> entries = new TreeMap<>();
        while (entries.size() < count) {
            entries.put(key(Keys.MIXED), random.nextLong(1L << 47));
        }
        Inserter inserter = new Inserter(tree);
        for (Map.Entry<Key, Long> entry : entries.entrySet()) {
            inserter.put(entry.getKey().position(), entry.getValue());
        }
        inserter.release();
        model.putAll(entries);
    }

    private List<Key> oldEntries() throws IOException {
        List<Key> found = new ArrayList<>();
        BTree.Visitor visitor = new BTree.Visitor() {
            @Override
            public boolean visit(byte[] page, int offset, int length, long inserter, long locator) {
                return inserter >= OLD_BELOW
                        || found.add(new Key(new String(page, offset, length, StandardCharsets.ISO_8859_1), inserter));
            }

            @Override
            public long unwantedFrom() {
                return OLD_BELOW;
            }
        };
        for (Position at = new Key("", Position.NEWEST).position(); !at.isEnd(); ) {
            tree.visitLeaf(at, Position.end(), new Position(), Access.READ, visitor);
        }
        return found;
    }

    private List<Key> shuffled() {
        List<Key> keys = new ArrayList<>(model.keySet());
        Collections.shuffle(keys, random);
        return keys;
    }

    private long builtPages() {
        TreeSize size = new TreeSize(TestPages.PAGE_BYTES);
        model.keySet().forEach(key -> size.add(key.text.length()));
        return size.pages();
    }

    @Test
    void leavesThatLoseMuchToASweepLeaveThePoolBeforeThoseThatLoseLittle() throws IOException {
        int frames = 512;
        int half = 800;
        pages = new TestPages(frames);
        PagedFile index = new PagedFile(
                pages.pool, pages.dataFile("/index", new TestPages.Ranges()), null, 0, 3, NoBooks.ofPages());
        tree = new BTree(index, BTree.createRoot(index), new Gaps(new Gaps.Budget()));
        NavigableMap<Key, Long> dead = new TreeMap<>();
        for (int i = 0; i < 2 * half; i++) {
            tree.put(numbered(i).position(), i, Access.WRITE);
            if (i % (i < half ? 4 : 25) == 0) {
                dead.put(numbered(i), (long) i);
            }
        }
        sweep(dead, Garbage.Action.REMOVE_DEAD, target -> false);
        index.writeBack();
        for (int page = 0; page < frames * 3 / 2; page++) {
            pages.file.create(Access.WRITE).close();
            pages.file.writeBack();
        }
        assertThat(pagesReadToFind(half + 50, 2 * half)).isZero();
        assertThat(pagesReadToFind(0, half)).isGreaterThan(half / 30);
    }

    private static Key numbered(int number) {
        return new Key("%04d".formatted(number), 1);
    }

    private long pagesReadToFind(int from, int to) throws IOException {
        long before = pages.fs.bytesRead();
        for (int i = from; i < to; i++) {
            tree.find(numbered(i).position(), Access.READ);
        }
        return (pages.fs.bytesRead() - before) / TestPages.PAGE_BYTES;
    }

    private int height() throws IOException {
        try (Frame root = pages.file.fix(tree.root(), Access.READ)) {
            return Node.level(root.bytes) + 1;
        }
    }

    private void sweep(NavigableMap<Key, Long> targets, Garbage.Action action, IntPredicate stays) throws IOException {
        Targets batch = new Targets(targets, action);
        IndexSweep sweep = new IndexSweep(
                tree,
                batch,
                target -> action != Garbage.Action.UNDELETE,
                (target, locator) -> locator == batch.locator(target) && !stays.test(target) ? BTree.ABSENT : locator);
        while (sweep.hasMore()) {
            sweep.step();
        }
    }

    private void assertMatchesModel() throws IOException {
        List<String> problems = new ArrayList<>();
        TreeAudit.check(List.of(tree), problems::add);
        assertThat(problems).isEmpty();
        for (Key from : List.of(new Key("", Position.NEWEST), key(Keys.MIXED))) {
            List<Map.Entry<Key, Long>> found = new ArrayList<>();
            for (Position at = from.position(); !at.isEnd(); ) {
                tree.visitLeaf(
                        at,
                        Position.end(),
                        new Position(),
                        Access.READ,
                        (page, offset, length, inserter, locator) -> found.add(Map.entry(
                                new Key(new String(page, offset, length, StandardCharsets.ISO_8859_1), inserter),
                                locator)));
            }
            assertThat(found).isEqualTo(List.copyOf(model.tailMap(from).entrySet()));
        }
        for (Map.Entry<Key, Long> entry : model.entrySet()) {
            assertThat(tree.find(entry.getKey().position(), Access.READ)).isEqualTo(entry.getValue());
        }
    }

    /** Garbage that is in key order already. */
    private static final class Targets implements Garbage {
        private final List<Map.Entry<Key, Long>> entries;
        private final Action action;
        private final byte[] keys;

        Targets(NavigableMap<Key, Long> targets, Action action) {
            this.entries = List.copyOf(targets.entrySet());
            this.action = action;
            this.keys = new byte[entries.size() * LONGEST_KEY];
            for (int i = 0; i < entries.size(); i++) {
                System.arraycopy(entries.get(i).getKey().bytes(), 0, keys, keyOffset(i), keyLength(i));
            }
        }

        @Override
        public int fileId() {
            return 1;
        }

        @Override
        public int size() {
            return entries.size();
        }

        @Override
        public void sortByLocator() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void sortByKey() {}

        @Override
        public Action action(int index) {
            return action;
        }

        @Override
        public long locator(int index) {
            return entries.get(index).getValue();
        }

        @Override
        public long inserter(int index) {
            return entries.get(index).getKey().inserter;
        }

        @Override
        public long deleter(int index) {
            return inserter(index) + 1;
        }

        @Override
        public byte[] keys() {
            return keys;
        }

        @Override
        public int keyOffset(int index) {
            return index * LONGEST_KEY;
        }

        @Override
        public int keyLength(int index) {
            return entries.get(index).getKey().text.length();
        }
    }
}
