package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.BitSet;
import java.util.SplittableRandom;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RoomyPagesTest {
    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3})
    void itAgreesWithABitSet(long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        RoomyPages pages = new RoomyPages();
        BitSet model = new BitSet();
        for (int step = 1; step <= 20_000; step++) {
            boolean fills = !model.isEmpty() && random.nextInt(5) < 2;
            int page = fills ? model.nextSetBit(0) : random.nextInt(step);
            boolean hasRoom = !fills && random.nextBoolean();
            assertThat(pages.has(page)).isEqualTo(model.get(page));
            pages.set(page, hasRoom);
            model.set(page, hasRoom);
            if (random.nextBoolean()) {
                assertThat(pages.lowest()).isEqualTo(model.nextSetBit(0));
            }
        }
    }
}
