package io.logvac;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Which regions a host is given to pack, and when. The host has books and nothing else. */
class PackPolicyTest implements Host {
    private static final long MIB = 1 << 20;

    private final List<Long> packed = new ArrayList<>();
    private SimulatedFileSystem fs = new SimulatedFileSystem(1);
    private ManualScheduler scheduler;
    private Vacuum vacuum;
    private Books books;
    private Packer packer = (region, mover) -> packed.add(region);

    @BeforeEach
    void open() throws IOException {
        scheduler = new ManualScheduler(1, 0);
        vacuum = Vacuum.builder(Path.of("/store"))
                .fileSystem(fs)
                .scheduler(scheduler)
                .config(VacuumConfig.defaults().with(Setting.RESERVE_BYTES, 0L))
                .open(this);
    }

    @AfterEach
    void close() throws IOException {
        vacuum.close();
    }

    @Override
    public void restore(Vacuum opened, byte[] root) {
        books = opened.packing().open(1, 0, (region, mover) -> packer.pack(region, mover));
        if (!books.isComplete()) {
            books.clear();
        }
    }

    @Override
    public void vacuum(Garbage garbage) {}

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        return new byte[0];
    }

    @Test
    void anIdleStorePacksTheEmptiestFirstAndEachOnce() throws IOException {
        thin(1, 50);
        thin(2, 90);
        thin(3, 10);
        thin(4, 20);

        pass(60, () -> {});

        assertThat(packed).containsExactly(2L, 1L, 4L);
    }

    @Test
    void aRegionThatWasBornThinWaitsForGarbageToPayForIt() throws IOException {
        books.add(1, MIB, MIB / 2);
        remove(1, MIB / 32);
        vacuum.drain();
        assertThat(packed).isEmpty();

        remove(1, MIB / 16);
        vacuum.drain();

        assertThat(packed).containsExactly(1L);
    }

    @Test
    void aBusyStoreLeavesWhatIsDyingAndWhatWritersMayFill() throws IOException {
        thin(1, 70);
        thin(2, 70);
        thin(3, 30);

        pass(60, () -> {
            write();
            remove(2, 100);
        });

        assertThat(packed).containsExactly(1L);
    }

    @Test
    void aBusyStorePacksDownToItsBudgetAndNoFurther() throws IOException {
        packer = (region, mover) -> {
            books.add(region, -MIB * 40 / 100, 0);
            return packed.add(region);
        };
        for (int region = 0; region < 200; region++) {
            thin(region, 40);
        }

        pass(60, this::write);

        long budget = 16 * MIB + books.usedBytes() / 8;
        assertThat(books.sizeBytes() - books.usedBytes()).isBetween(budget - MIB, budget);
    }

    @Test
    void guessedWasteCountsAgainstTheBudgetOfABusyStore() throws IOException {
        for (int region = 0; region < 100; region++) {
            books.add(region, MIB, MIB);
            books.thinned(region, MIB / 2, MIB / 2);
        }

        pass(60, this::write);

        assertThat(packed).hasSize(100 - 2 * 16 - 100 / 4);
    }

    @Test
    void aRegionThatACrashInterruptsIsPackedAfterIt() throws IOException {
        thin(1, 50);
        packer = (region, mover) -> {
            vacuum.checkpoint();
            fs = fs.crash();
            return false;
        };
        pass(3, () -> {});
        packer = (region, mover) -> packed.add(region);

        open();
        vacuum.drain();

        assertThat(packed).containsExactly(1L);
    }

    @Test
    void aHostThatFailsIsTriedEverMoreSeldomAndStopsNothing() throws IOException {
        thin(1, 50);
        packer = (region, mover) -> {
            packed.add(region);
            throw new IOException("a page is unreadable");
        };

        pass(300, () -> {});

        assertThat(packed).hasSizeBetween(5, 9);
        assertThat(vacuum.status().failure()).isNull();
        assertThatThrownBy(vacuum::drain).hasMessageContaining("a page is unreadable");
    }

    @Test
    void aFileThatIsDroppedUnderItsPackerIsDestroyedOnlyAfterIt() throws IOException {
        thin(1, 50);
        thin(2, 40);
        packer = (region, mover) -> {
            try (Transaction dropper = vacuum.begin("dropper")) {
                dropper.dropFile(1, 0);
                dropper.commit();
            }
            scheduler.step(name -> name.contains("reclaimer"));
            packed.add(vacuum.status().totals().filesDestroyed());
            return mover.proceed(0) && packed.add(-1L);
        };

        pass(10, () -> {});

        assertThat(packed).containsExactly(0L);
        assertThat(vacuum.status().totals().filesDestroyed()).isEqualTo(1);
    }

    @Test
    void aVersionOfAnOpenWriterMayNotMove() throws IOException {
        try (Transaction writer = vacuum.begin("writer")) {
            thin(1, 50);
            packer = (region, mover) -> {
                mover.move(new byte[1], 7, writer.id(), 0, false, () -> packed.add(region));
                return true;
            };

            assertThatThrownBy(vacuum::drain).hasMessageContaining("may not move");
            assertThat(packed).isEmpty();
        }
    }

    private void thin(long region, int percent) {
        books.add(region, MIB, MIB);
        remove(region, MIB * percent / 100);
    }

    private void remove(long region, long bytes) {
        books.add(region, 0, -bytes);
        books.thinned(region, bytes);
    }

    private void write() throws IOException {
        vacuum.begin("writer").commit();
    }

    private void pass(int seconds, Mover.Step meanwhile) throws IOException {
        for (int step = 0; step < 4 * seconds; step++) {
            meanwhile.run();
            scheduler.advance(Duration.ofMillis(250));
            for (int work = 1; work > 0; ) {
                work = scheduler.step(name -> true);
            }
        }
    }
}
