package io.logvac.io.channel;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class TransferBuffersTest {
    @ParameterizedTest
    @ValueSource(ints = {1, TransferBuffers.MAX_BUFFERS + 1})
    void pastTheLimitOrTheMemoryCallersWaitInOrderAndKeepTheirInterrupts(int memoryInBuffers) throws Exception {
        AtomicInteger requests = new AtomicInteger();
        TransferBuffers buffers = new TransferBuffers(bytes -> {
            if (requests.incrementAndGet() > memoryInBuffers) {
                throw new OutOfMemoryError("no direct memory");
            }
            return ByteBuffer.allocate(1);
        });
        ByteBuffer last = buffers.take();
        for (int taken = 1; taken < Math.min(memoryInBuffers, TransferBuffers.MAX_BUFFERS); taken++) {
            last = buffers.take();
        }
        List<String> served = new CopyOnWriteArrayList<>();
        List<Thread> waiters = new ArrayList<>();
        for (String name : List.of("first", "second", "third")) {
            Thread waiter = new Thread(() -> {
                Thread.currentThread().interrupt();
                ByteBuffer buffer = buffers.take();
                served.add(Thread.interrupted() ? name : "one that lost its interrupt");
                buffers.give(buffer);
            });
            waiters.add(waiter);
            waiter.start();
            while (waiter.isAlive() && (waiter.getState() != Thread.State.WAITING || waiter.isInterrupted())) {
                Thread.onSpinWait();
            }
        }
        buffers.give(last);
        assertThat(buffers.take()).isSameAs(last);
        assertThat(served).containsExactly("first", "second", "third");
        assertThat(requests).hasValue(Math.min(memoryInBuffers + 1, TransferBuffers.MAX_BUFFERS));
        for (Thread waiter : waiters) {
            waiter.join();
        }
    }
}
