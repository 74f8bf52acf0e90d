package io.logvac.engine.index;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class GapsTest {
    private static final int KEYS = 400;

    private final Gaps.Budget budget = new Gaps.Budget();
    private final Gaps gaps = new Gaps(budget);

    @Test
    void noReaderJumpsAPlaceThatWasNotFoundDeadForIt() {
        long seed = 12;
        SplittableRandom random = new SplittableRandom(seed);
        long[] orders = new long[KEYS];
        long[] owners = new long[KEYS];
        Arrays.fill(orders, Long.MAX_VALUE);
        long jumped = 0;
        for (int step = 1; step < 20_000; step++) {
            int low = random.nextInt(KEYS - 1);
            if (random.nextInt(3) == 0) {
                gaps.cut(at(low));
                orders[low] = Long.MAX_VALUE;
            } else {
                int high = Math.min(KEYS - 1, low + 1 + random.nextInt(12));
                long order = Math.max(1, step - random.nextInt(50));
                long owner = random.nextInt(10) == 0 ? random.nextInt(1, 3) : 0;
                gaps.add(at(low), at(low), at(high), order, owner, high - low);
                Arrays.fill(orders, low, high, order);
                Arrays.fill(owners, low, high, owner);
            }
            int from = random.nextInt(KEYS);
            long order = (long) step - random.nextInt(100);
            long reader = random.nextInt(3);
            Position reached = at(from);
            Position limit = at(from + random.nextInt(40));
            gaps.skip(reached, limit, order, reader);
            assertThat(limit.isBefore(reached)).isFalse();
            for (int key = from; at(key).isBefore(reached); key++, jumped++) {
                assertThat(orders[key]).as("seed %d, step %d", seed, step).isLessThanOrEqualTo(order);
                assertThat(owners[key]).as("seed %d, step %d", seed, step).isIn(0L, reader);
            }
        }
        assertThat(jumped).isGreaterThan(10_000);
    }

    @Test
    void aLongRunIsFewGapsAndAReaderThatIsBehindLosesLittle() {
        int steps = 100_000;
        for (int step = 0; step < steps; step++) {
            gaps.add(at(8 * step), at(8 * step), at(8 * step + 8), step + 1, 0, 8);
            assertThat(gaps.size()).isLessThan(30);
        }
        for (int behind : new int[] {0, 1, 10, 1000}) {
            Position reached = at(0);
            gaps.skip(reached, Position.end(), steps - behind, 0);
            assertThat(reached.isBefore(at(8 * (steps - 6 * behind))))
                    .as("%d behind", behind)
                    .isFalse();
        }
    }

    @Test
    void puttingEntriesBeforeTheFirstDeadOneLeavesNoEmptyGaps() {
        gaps.add(at(0), at(1000), at(2000), 1, 0, 1000);
        for (int key = 0; key < 1000; key++) {
            gaps.cut(at(key));
        }
        assertThat(gaps.size()).isOne();
    }

    @Test
    void theGapsOfOneTreeAndOfAllAreBounded() {
        List<Gaps> trees = Stream.generate(() -> new Gaps(budget)).limit(100).toList();
        for (int key = 0; key < 2000; key += 2) {
            for (Gaps tree : trees.subList(0, key < 800 ? 100 : 1)) {
                tree.add(at(key), at(key), at(key + 1), 1, 0, 8);
                assertThat(tree.size()).isLessThanOrEqualTo(512);
            }
            assertThat(trees.stream().mapToInt(Gaps::size).sum()).isLessThan(14_000);
        }
    }

    private static Position at(int key) {
        return new Position().set(ByteBuffer.allocate(Integer.BYTES).putInt(key).array(), 5);
    }
}
