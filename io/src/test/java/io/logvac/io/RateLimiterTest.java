package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class RateLimiterTest {
    private final ManualScheduler clock = new ManualScheduler(1, 0);

    @Test
    void theRateHoldsAndIdleTimeBuysOnlyAShortBurst() {
        RateLimiter limiter = new RateLimiter(clock, 1_000_000);
        clock.advance(Duration.ofHours(1));
        long bytes = 0;
        for (int millis = 0; millis < 10_000; millis++) {
            for (; limiter.isOpen(); bytes += 4096) {
                limiter.charge(4096);
            }
            clock.advance(Duration.ofMillis(1));
        }
        assertThat(bytes).isBetween(10_000_000L, 10_110_000L);
    }

    @Test
    void hugeChargesDoNotWrapRoundAndANewRateForgivesThem() {
        RateLimiter limiter = new RateLimiter(clock, 1);
        for (int i = 0; i < 10; i++) {
            limiter.charge(10L << 30);
            assertThat(limiter.isOpen()).isFalse();
        }
        limiter.setRate(2);
        assertThat(limiter.isOpen()).isTrue();
        limiter.setRate(0);
        limiter.charge(1 << 30);
        assertThat(limiter.isOpen()).isTrue();
    }

    @Test
    void sharersKeepTheRateTogetherAndOneThatAsksSeldomStillGetsItsPart() {
        ManualScheduler time = new ManualScheduler(1, 0);
        RateLimiter whole = new RateLimiter(time, 1_000_000);
        RateLimiter greedy = whole.share(0, () -> 2);
        RateLimiter modest = whole.share(0, () -> 2);
        long greedyBytes = 0;
        long modestBytes = 0;
        for (int millis = 0; millis < 100_000; millis++) {
            while (greedy.isOpen()) {
                greedy.charge(50_000);
                greedyBytes += 50_000;
            }
            if (millis % 100 == 7 && modest.isOpen()) {
                modest.charge(20_000);
                modestBytes += 20_000;
            }
            time.advance(Duration.ofMillis(1));
        }
        assertThat(modest.isLimited()).isTrue();
        assertThat(new RateLimiter(time, 0).share(0, () -> 1).isLimited()).isFalse();
        assertThat(modestBytes).isEqualTo(20_000_000);
        assertThat(greedyBytes + modestBytes).isBetween(99_000_000L, 101_000_000L);
    }
}
