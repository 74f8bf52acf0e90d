package io.logvac.mvcc;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PictureTest {
    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
    void aVersionIsDeadExactlyWhenItsDeleteCommittedBeforeEveryHoldAndNoSnapshotSeesIt(long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        Point now = Point.first(1, IdSet.EMPTY);
        List<Long> commitOrder = new ArrayList<>();
        List<Keeper> all = new ArrayList<>();
        Keepers snapshots = Keepers.NONE;
        Keepers holds = Keepers.NONE;
        for (int step = 1; step <= 400; step++) {
            long[] open = now.openIds();
            if (open.length == 0 || random.nextBoolean()) {
                now = now.begin(now.nextId());
            } else {
                long id = open[random.nextInt(open.length)];
                boolean commits = random.nextInt(5) > 0;
                now = now.end(id, commits, 0);
                if (commits) {
                    commitOrder.add(id);
                }
            }
            long past = random.nextLong(Math.max(0, now.nextId() - 20), now.nextId());
            Point point = switch (seed <= 2 ? 0 : random.nextInt(3)) {
                case 0 -> now;
                case 1 -> now.upTo(past);
                default -> Point.of(past + 1, new long[0], IdSet.EMPTY);
            };
            if (random.nextInt(10) == 0) {
                all.add(new Keeper(step, point, false));
                snapshots = snapshots.with(all.get(all.size() - 1));
            } else if (step > 300 && seed % 2 == 0 && random.nextInt(20) == 0) {
                all.add(new Keeper(step, point, true));
                holds = holds.with(all.get(all.size() - 1));
            } else if (!all.isEmpty() && random.nextInt(30) == 0) {
                Keeper ended = all.remove(random.nextInt(all.size()));
                snapshots = ended.isHold() ? snapshots : snapshots.without(ended);
                holds = ended.isHold() ? holds.without(ended) : holds;
            }
        }
        Picture picture = new Picture(now, snapshots, holds);

        assertThat(picture.watermark())
                .isEqualTo(all.stream()
                        .mapToLong(keeper -> keeper.point().oldestId())
                        .reduce(now.oldestId(), Math::min));
        for (int insert = 0; insert < commitOrder.size(); insert++) {
            for (int delete = insert; delete < commitOrder.size(); delete++) {
                long inserter = commitOrder.get(insert);
                long deleter = commitOrder.get(delete);
                List<Keeper> keeping = all.stream()
                        .filter(keeper -> (keeper.isHold() || keeper.point().hasEnded(inserter))
                                && !keeper.point().hasEnded(deleter))
                        .sorted(Comparator.comparing((Keeper keeper) -> !keeper.isHold())
                                .thenComparing(Keeper::point, Point::compareInLine))
                        .toList();
                assertThat(picture.keeperOf(inserter, deleter)).isEqualTo(keeping.isEmpty() ? null : keeping.get(0));
                Keeper any = picture.anyKeeperOf(inserter, deleter);
                assertThat(any == null ? keeping.isEmpty() : keeping.contains(any))
                        .isTrue();
                assertThat(picture.isDead(inserter, deleter)).isEqualTo(keeping.isEmpty());
            }
        }
    }

    @Test
    void aKeeperAmongManyIsFoundInFewSteps() {
        KeeperTree tree = null;
        Point now = Point.first(1, IdSet.EMPTY);
        for (long key = 1; key <= 10_000; key++) {
            now = now.begin(key).end(key, true, 0);
            tree = KeeperTree.with(tree, new Keeper(key, now, false));
        }
        assertThat(depthOf(tree)).isLessThan(50);
    }

    private static int depthOf(KeeperTree tree) {
        return tree == null ? 0 : 1 + Math.max(depthOf(tree.earlier()), depthOf(tree.later()));
    }

    @Test
    void anAbortedInsertIsDeadAndAnOpenOrAbortedDeleteKillsNothing() {
        Picture picture = new Picture(Point.of(5, new long[] {3}, IdSet.EMPTY.with(2)), Keepers.NONE, Keepers.NONE);

        assertThat(picture.isDead(2, 0)).isTrue();
        assertThat(LongStream.of(0, 2, 3, 4, 5).filter(deleter -> picture.isDead(1, deleter)))
                .containsExactly(4L);
        assertThat(picture.watermark()).isEqualTo(3);
    }

    @Test
    void theLiveKeysAreThoseOfSnapshotsHoldsAndOpenWriters() {
        Point now = Point.of(5, new long[] {3}, IdSet.EMPTY);
        Picture picture = new Picture(
                now, Keepers.NONE.with(new Keeper(1, now, false)), Keepers.NONE.with(new Keeper(4, now, true)));
        List<Long> ended = new ArrayList<>();
        new Picture(now.end(3, true, 0), Keepers.NONE, Keepers.NONE).forEachEndedSince(picture, ended::add);

        assertThat(LongStream.rangeClosed(-4, 5).filter(picture::isLive)).containsExactly(Picture.writerKey(3), 1L, 4L);
        assertThat(ended).containsExactlyInAnyOrder(Picture.writerKey(3), 1L, 4L);
    }
}
