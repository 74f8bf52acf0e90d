package io.logvac.mvcc;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class IdSetTest {
    @ParameterizedTest
    @ValueSource(longs = {1, 2})
    void itMatchesAPlainSetAndEarlierVersionsDoNotChange(long seed) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        long base = seed == 1 ? 0 : Long.MAX_VALUE - 20_000;
        TreeSet<Long> model = new TreeSet<>();
        IdSet set = IdSet.EMPTY;
        for (int i = 0; i < 2000; i++) {
            long id = base + random.nextInt(20_000);
            IdSet before = set;
            set = set.with(id);
            assertThat(before.contains(id)).isEqualTo(!model.add(id));
        }
        Encoder out = new Encoder();
        set.write(out);
        IdSet odd = IdSet.read(new Decoder(Path.of("ids"), out.toBytes())).without(id -> id % 2 == 0);

        assertThat(LongStream.range(base, base + 20_000)
                        .filter(set::contains)
                        .boxed()
                        .toList())
                .isEqualTo(List.copyOf(model));
        model.removeIf(id -> id % 2 == 0);
        assertThat(LongStream.range(base, base + 20_000)
                        .filter(odd::contains)
                        .boxed()
                        .toList())
                .isEqualTo(List.copyOf(model));
    }

    @Test
    void emptiedBitmapsGoAndRemovingNothingKeepsTheSameSet() {
        IdSet set = IdSet.EMPTY.with(4095).with(4096);

        assertThat(set.without(id -> false)).isSameAs(set);
        assertThat(set.without(id -> id == 4095).bitmapCount()).isOne();
        assertThat(set.without(id -> true).isEmpty()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void differencesAndPrefixesMatchAPlainSet(long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        TreeSet<Long> model = new TreeSet<>();
        IdSet set = IdSet.EMPTY_FINE;
        for (int round = 0; round < 100; round++) {
            IdSet before = set;
            TreeSet<Long> gone = new TreeSet<>(model);
            for (int changes = random.nextInt(40); changes > 0; changes--) {
                long id = random.nextLong(1000) << (random.nextInt(4) == 0 ? 20 * (seed - 1) : 0);
                set = model.add(id) || !model.remove(id) ? set.with(id) : set.without(id);
            }
            gone.removeAll(model);
            long limit = random.nextLong(1100);
            assertThat(notIn(before, set)).isEqualTo(List.copyOf(gone));
            assertThat(notIn(before.without(set), IdSet.EMPTY_FINE)).isEqualTo(List.copyOf(gone));
            assertThat(notIn(set.upTo(limit), IdSet.EMPTY_FINE)).isEqualTo(List.copyOf(model.headSet(limit, true)));
            assertThat(set.upTo(limit).size())
                    .isEqualTo(model.headSet(limit, true).size());
            assertThat(set.lowestOr(-1)).isEqualTo(model.isEmpty() ? -1 : model.first());
        }
    }

    private static List<Long> notIn(IdSet set, IdSet other) {
        List<Long> ids = new ArrayList<>();
        set.forEachNotIn(other, ids::add);
        return ids;
    }
}
