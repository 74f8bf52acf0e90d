package io.logvac.workers;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Encoder;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.mvcc.IdSet;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Keepers;
import io.logvac.mvcc.Picture;
import io.logvac.mvcc.Point;
import io.logvac.wal.MvccOp;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.LongPredicate;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PinnedListTest {
    private static final int PAGE_BYTES = 2048;

    private SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private byte[] saved = {};
    private PinnedList list;

    @BeforeEach
    void open() throws IOException {
        list = PinnedList.open(fs, Path.of("/pinned"), 42, PAGE_BYTES, saved);
        fs.syncDirectory(Path.of("/"));
    }

    @Test
    void onlyTheGroupWhoseKeeperHasGoneIsDue() throws IOException {
        for (long id = 1; id <= 900; id++) {
            add(1 + id % 3, delete(0, id));
        }
        assertThat(list.amountOf(2)).isEqualTo(new PinnedList.Amount(300, 3000));
        assertThat(finishDue(key -> true)).isEmpty();

        assertThat(finishDue(key -> key != 2)).hasSize(300).allMatch(id -> id % 3 == 1);
        assertThat(list.amount()).isEqualTo(new PinnedList.Amount(600, 6000));
    }

    @Test
    void afterARestartAllThatWasSavedIsDueTakenAndHalfFilledPagesIncluded() throws IOException {
        for (long id = 1; id <= 500; id++) {
            add(id % 2 == 0 ? 1 : Picture.writerKey(9), delete(0, id));
        }
        review(key -> key < 0);
        PinnedPage taken = (PinnedPage) list.takeDue(1).get(0);
        saved = list.freeze();
        list.file().sync();
        list.file().commit();
        list.remove(taken);
        for (long id = 501; id <= 1000; id++) {
            add(1, delete(0, id));
        }

        fs = fs.crash();
        open();

        assertThat(list.amount()).isEqualTo(new PinnedList.Amount(500, 5000));
        assertThat(list.needsAborted(9)).isTrue();
        assertThat(release(0, 2)).isTrue();
        assertThat(finishDue(key -> true))
                .isEqualTo(LongStream.rangeClosed(1, 500).boxed().toList());
        assertThat(list.file().pages()).isEmpty();
    }

    @Test
    void aRecordComesBackWithEveryField() throws IOException {
        MvccOp op = delete(7, 1L << 60);
        op.flags |= MvccOp.CREATES | MvccOp.SUPERSEDES;
        op.created = Long.MIN_VALUE;
        op.key = new byte[100_000];
        Arrays.fill(op.key, 5, 9, (byte) 3);
        op.keyOffset = 5;
        op.keyLength = 99_000;
        add(1, op);

        List<String> read = new ArrayList<>();
        review(key -> false);
        list.read(
                (PinnedPage) list.takeDue(9).get(0),
                back -> read.add(back.transactionId + " " + back + " " + back.endedSizeBytes + " " + back.keyLength));

        assertThat(read).containsExactly(op.transactionId + " " + op + " 10 99000");
    }

    @Test
    void onlyAReaderThatKeepsAllOrVeryMuchHasItsPagesCompressed() throws IOException {
        for (long id = 1; id <= 40_000; id++) {
            add(1, delete(0, 7));
            add(2, delete(0, 7));
        }
        review(key -> key != 2);
        List<Integer> sizes = new ArrayList<>();
        for (Work page : list.takeDue(Integer.MAX_VALUE)) {
            sizes.add(list.read((PinnedPage) page, op -> assertThat(op.ended).isEqualTo(7)));
        }

        assertThat(sizes.subList(0, 128)).allMatch(size -> size > PAGE_BYTES);
        assertThat(sizes.subList(128, sizes.size())).isNotEmpty().allMatch(size -> size < PAGE_BYTES / 10);
    }

    @Test
    void anUncompressedPageOfAnyLengthComesBack() throws IOException {
        for (int length = 0; length < 1000; length++) {
            MvccOp op = delete(0, 7);
            op.key = new byte[length];
            op.keyLength = length;
            PinnedPage page = new PinnedPage(0, 1);
            page.isBrief = true;
            Encoder records = new Encoder();
            page.add(records, op);
            List<Integer> read = new ArrayList<>();

            PinnedPage.read(Path.of("/pinned"), page.pack(records), back -> read.add(back.keyLength));

            assertThat(read).containsExactly(length);
        }
    }

    @Test
    void aHoldThatMovesKeepsThePagesThatLieWhollyAfterIt() throws IOException {
        Keeper hold = new Keeper(1, Point.first(1, IdSet.EMPTY), true);
        for (long id = 1; id <= 2000; id++) {
            list.add(new Wait().forKeeper(hold, hold.point(), id, false), delete(0, id));
        }

        list.review(new Picture(
                Point.first(2001, IdSet.EMPTY),
                Keepers.NONE,
                Keepers.NONE.with(new Keeper(2, Point.first(500, IdSet.EMPTY), true))));

        assertThat(finishDue()).contains(1L, 499L).hasSizeBetween(499, 800);
    }

    @Test
    void dropOfAFileMakesDueOnlyThePagesThatNameIt() throws IOException {
        add(1, delete(7, 10));
        add(2, delete(8, 11));
        add(3, delete(7, 30));

        assertThat(release(7, 20)).isTrue();
        assertThat(finishDue(key -> key > 0)).containsExactly(10L);
        assertThat(release(7, 20)).isFalse();
    }

    @Test
    void recordsOfManyGroupsInTurnShareTheirPagesAndMemoryStaysBounded() throws IOException {
        for (long id = 1; id <= 40_000; id++) {
            add(1 + id % 100, delete(0, id));
        }

        int written = list.file().pages().size();
        assertThat(written).isBetween(100, 600);
        review(key -> false);
        assertThat(list.duePages() - written).isLessThanOrEqualTo(100);
        assertThat(finishDue(key -> false)).hasSize(40_000);
    }

    @Test
    void halfFilledPagesAreWrittenOnceTogetherTheyTakeTooMuchMemory() throws IOException {
        MvccOp op = delete(0, 1);
        op.key = new byte[PAGE_BYTES / 2];
        op.keyLength = op.key.length;
        for (long key = 1; key <= 1000; key++) {
            add(key, op);
        }

        assertThat(list.file().pages()).hasSizeGreaterThanOrEqualTo(1000 - 128);
    }

    private static MvccOp delete(int fileId, long id) {
        MvccOp op = new MvccOp();
        op.transactionId = id;
        op.fileId = fileId;
        op.flags = MvccOp.ENDS;
        op.ended = id;
        op.endedInserter = 1;
        op.endedSizeBytes = 10;
        return op;
    }

    /** Pins a record for a snapshot. Those with lower keys are later, so that none inherits from one with a lower key. */
    private void add(long key, MvccOp op) throws IOException {
        Wait wait = key < 0
                ? new Wait().forWriter(-key)
                : new Wait().forKeeper(snapshot(key), snapshot(key).point(), op.transactionId, false);
        list.add(wait, op);
    }

    private static Keeper snapshot(long key) {
        return new Keeper(key, Point.first(1_000_000 - key, IdSet.EMPTY), false);
    }

    private void review(LongPredicate live) throws IOException {
        Keepers snapshots = Keepers.NONE;
        for (long key = 1; key <= 100; key++) {
            snapshots = live.test(key) ? snapshots.with(snapshot(key)) : snapshots;
        }
        list.review(new Picture(
                Point.of(1_000_000, live.test(-9) ? new long[] {9} : new long[0], IdSet.EMPTY),
                snapshots,
                Keepers.NONE));
    }

    private boolean release(int fileId, long belowId) {
        return list.release(new TreeMap<>(Map.of(fileId, belowId)), 1) != PinnedList.Release.GONE;
    }

    private List<Long> finishDue(LongPredicate live) throws IOException {
        review(live);
        return finishDue();
    }

    private List<Long> finishDue() throws IOException {
        List<Long> ids = new ArrayList<>();
        for (Work page : list.takeDue(Integer.MAX_VALUE)) {
            list.read((PinnedPage) page, op -> ids.add(op.transactionId));
            list.remove((PinnedPage) page);
        }
        Collections.sort(ids);
        return ids;
    }
}
