package io.logvac.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(120)
class GroupCommitTest {
    private final AtomicLong end = new AtomicLong();
    private final AtomicLong durable = new AtomicLong();
    private final AtomicInteger syncs = new AtomicInteger();
    private final AtomicInteger failuresLeft = new AtomicInteger();
    private final GroupCommit group = new GroupCommit(new GroupCommit.Target() {
        @Override
        public long durableLsa() {
            return durable.get();
        }

        @Override
        public void sync() throws IOException {
            long covered = end.get();
            LockSupport.parkNanos(10_000_000); // A slow disk.
            if (failuresLeft.getAndDecrement() > 0) {
                throw new IOException("the disk failed");
            }
            syncs.incrementAndGet();
            durable.set(covered);
        }
    });

    @Test
    void halfOfSixteenClientsOrMoreShareEachSync() throws Exception {
        for (Future<Void> client : commitTogether(16, 40)) {
            client.get();
        }

        assertThat(end.get() / (double) syncs.get()).isGreaterThanOrEqualTo(8);
    }

    @Test
    void aLeaderThatFailsLeavesNobodyWaitingAndNobodyMisled() throws Exception {
        failuresLeft.set(Integer.MAX_VALUE);

        for (Future<Void> client : commitTogether(8, 1)) {
            assertThatThrownBy(client::get).hasRootCauseMessage("the disk failed");
        }
    }

    private List<Future<Void>> commitTogether(int clients, int commits) throws InterruptedException {
        Callable<Void> client = () -> {
            for (int i = 0; i < commits; i++) {
                long lsa = end.incrementAndGet();
                group.sync(lsa);
                assertThat(durable.get()).isGreaterThanOrEqualTo(lsa);
            }
            return null;
        };
        ExecutorService threads = Executors.newFixedThreadPool(clients);
        try {
            return threads.invokeAll(Collections.nCopies(clients, client));
        } finally {
            threads.shutdown();
        }
    }
}
