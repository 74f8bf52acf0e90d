package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class LatchTest {
    private final Latch latch = new Latch();
    private final List<String> order = new CopyOnWriteArrayList<>();

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void nobodyOvertakesAThreadThatHasWaitedForAMoment(boolean waiterWrites) throws InterruptedException {
        latch.lock(!waiterWrites);
        Thread waiter = queue("waiter", waiterWrites);
        while (latch.mayOvertake()) {
            Thread.onSpinWait();
        }
        Thread newcomer = queue("newcomer", !waiterWrites);
        assertThat(latch.tryLock(false)).isFalse();

        latch.unlock();
        waiter.join();
        newcomer.join();

        assertThat(order).containsExactly("waiter", "newcomer");
    }

    /** Starts a thread that takes the latch once, and returns when that waits or has ended. */
    private Thread queue(String name, boolean exclusive) {
        Thread thread = new Thread(() -> {
            latch.lock(exclusive);
            order.add(name);
            latch.unlock();
        });
        thread.setDaemon(true);
        thread.start();
        while (thread.isAlive() && thread.getState() != Thread.State.WAITING) {
            Thread.onSpinWait();
        }
        return thread;
    }
}
