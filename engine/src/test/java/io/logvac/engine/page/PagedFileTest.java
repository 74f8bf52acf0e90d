package io.logvac.engine.page;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Encoder;
import io.logvac.io.LittleEndian;
import io.logvac.io.sim.Operation;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PagedFileTest {
    private static final int FRAMES = 64;
    private static final int BYTES = TestPages.PAGE_BYTES;
    private static final int CONTENT = 100;

    private TestPages pages;

    @BeforeEach
    void createFile() throws IOException {
        pages = new TestPages(FRAMES);
    }

    @Test
    void thePoolNeverHasMoreFramesThanItsBound() throws IOException {
        create(20 * FRAMES);
        Set<Frame> frames = new HashSet<>();
        for (int page = 0; page < 20 * FRAMES; page++) {
            try (Frame frame = pages.file.fix(page, page % 2 == 0 ? Access.READ : Access.COLD_WRITE)) {
                assertThat(LittleEndian.getInt(frame.bytes, CONTENT)).isEqualTo(page);
                frames.add(frame);
            }
        }
        assertThat(frames).hasSizeBetween(2, FRAMES);
        assertThat(pages.pool.unwrittenBytes()).isLessThanOrEqualTo((long) FRAMES * BYTES);
    }

    @Test
    void backgroundWorkOfAnySizeEvictsAtMostAnEighthOfTheHotPages() throws IOException {
        create(20 * FRAMES);
        pages.reopen(pages.checkpoint());
        assertThat(pagesReadFromDisk(0, FRAMES, Access.READ)).isEqualTo(FRAMES);

        pagesReadFromDisk(FRAMES, 20 * FRAMES, Access.COLD_WRITE);

        // Read cold, so that bringing one page back does not push out the next.
        assertThat(pagesReadFromDisk(0, FRAMES, Access.COLD_READ)).isLessThanOrEqualTo(FRAMES / 8);
    }

    @Test
    void inALargePoolBackgroundReadsShareFarFewerFramesThanItsWrites() throws IOException {
        int frames = 16_384;
        pages = new TestPages(frames);
        create(2 * frames);
        pages.reopen(pages.checkpoint());
        pagesReadFromDisk(0, frames, Access.READ);
        Set<Frame> read = new HashSet<>();
        for (int page = frames; page < 2 * frames; page++) {
            try (Frame frame = pages.file.fix(page, Access.COLD_READ)) {
                read.add(frame);
            }
        }
        for (int page = frames; page < 2 * frames; page++) {
            try (Frame frame = pages.file.fix(page, Access.COLD_WRITE)) {
                frame.modify();
            }
        }

        assertThat(read).hasSize(512);
        assertThat(pages.pool.unwrittenBytes() / BYTES).isBetween(frames / 9L, frames / 8L);
    }

    @Test
    void aDirtyPageMakesWayWhileAllCleanOnesAreInUse() throws IOException {
        create(2 * FRAMES);
        pages.reopen(pages.checkpoint());
        List<Frame> held = new ArrayList<>();
        for (int page = 0; page < FRAMES; page++) {
            if (page % 4 == 0) {
                held.add(pages.file.fix(page, Access.READ));
            } else {
                write(page, -page);
            }
        }
        assertThat(read(FRAMES)).isEqualTo(FRAMES);
        held.forEach(Frame::close);
    }

    @Test
    void onlyAnIdleWrittenPageOfBackgroundWorkIsLetGo() throws IOException {
        create(5);
        pages.reopen(pages.checkpoint());
        Frame spare;
        try (Frame frame = pages.file.fix(0, Access.COLD_READ)) {
            spare = frame;
        }
        read(1);
        try (Frame changed = pages.file.fix(2, Access.COLD_WRITE)) {
            changed.modify();
            LittleEndian.putInt(changed.bytes, CONTENT, 77);
        }

        try (Frame held = pages.file.fix(3, Access.COLD_READ)) {
            for (int page = 0; page <= held.page(); page++) {
                pages.file.letGo(page);
            }
        }

        assertThat(pages.file.resident(0)).isNull();
        assertThat(pagesReadFromDisk(1, 4, Access.COLD_READ)).isZero();
        assertThat(read(2)).isEqualTo(77);
        assertThat(read(4)).isEqualTo(4);
        assertThat(pages.file.resident(4)).isSameAs(spare);
    }

    @Test
    void aCheckpointHasThePagesAsTheyWereAtItsCut() throws IOException {
        create(3 * FRAMES);
        Encoder saved = new Encoder();
        pages.file.cut(saved);
        for (int page = 3 * FRAMES - 1; page >= 0; page--) {
            try (Frame frame = pages.file.fix(page, Access.WRITE)) {
                if (page % 3 == 0) {
                    frame.free();
                } else {
                    frame.modify();
                    LittleEndian.putInt(frame.bytes, CONTENT, -1);
                }
            }
        }
        pages.file.flush();

        pages.reopen(saved.toBytes());
        for (int page = 0; page < 3 * FRAMES; page++) {
            assertThat(read(page)).isEqualTo(page);
        }
    }

    @Test
    void supersededAndFreedPagesGiveTheirRangesBack() throws IOException {
        create(3 * FRAMES);
        pages.checkpoint();
        for (int page = 0; page < 3 * FRAMES; page++) {
            write(page, 1);
        }
        pages.checkpoint();
        assertThat(pages.ranges.inUse.keySet())
                .containsExactlyInAnyOrderElementsOf(
                        Arrays.stream(pages.file.offsetsInUse()).boxed().toList());

        for (int page = 0; page < 3 * FRAMES; page++) {
            try (Frame frame = pages.file.fix(page, Access.WRITE)) {
                frame.free();
            }
        }
        pages.checkpoint();
        assertThat(pages.ranges.inUse).isEmpty();
        assertThat(pages.pool.unwrittenBytes()).isZero();
    }

    @Test
    void anEarlierImageOfThePageInTheSamePlaceIsRefused() throws IOException {
        create(1);
        pages.file.writeBack();
        byte[] earlier = new byte[BYTES];
        pages.data.handle().readFully(BYTES, earlier, 0, BYTES);
        write(0, 5);
        byte[] saved = pages.checkpoint();
        pages.reopen(saved);
        assertThat(read(0)).isEqualTo(5);

        pages.data.handle().write(BYTES, earlier, 0, BYTES);
        pages.reopen(saved);
        assertPageZeroIsRefused();
    }

    @ParameterizedTest
    @ValueSource(strings = {"torn", "zeros", "misplaced"})
    void aPageThatIsNotWhatWasWrittenIsRefused(String damage) throws IOException {
        create(2);
        pages.reopen(pages.checkpoint());
        byte[] image = new byte[BYTES];
        if (damage.equals("misplaced")) {
            pages.data.handle().readFully(2 * BYTES, image, 0, BYTES);
        } else if (damage.equals("torn")) {
            pages.data.handle().readFully(BYTES, image, 0, BYTES);
            Arrays.fill(image, BYTES / 2, BYTES, (byte) 1);
        }
        pages.data.handle().write(BYTES, image, 0, BYTES);

        assertPageZeroIsRefused();
        assertPageZeroIsRefused();
        assertThat(read(1)).isEqualTo(1);
    }

    @Test
    void aFailedEvictionLosesNoChange() throws IOException {
        create(FRAMES);
        pages.fs.failWhen((operation, path) -> operation == Operation.WRITE);
        assertThatThrownBy(() -> create(1)).isInstanceOf(IOException.class);
        pages.fs.setFaultHook(null);

        create(FRAMES);
        pages.reopen(pages.checkpoint());
        for (int page = 0; page < 2 * FRAMES; page++) {
            assertThat(read(page)).isEqualTo(page);
        }
    }

    private void assertPageZeroIsRefused() {
        assertThatThrownBy(() -> read(0))
                .isInstanceOf(DamagedFileException.class)
                .hasMessageContainingAll("/pages", "page 0 fails its checksum");
    }

    private long pagesReadFromDisk(int from, int to, Access access) throws IOException {
        long before = pages.fs.bytesRead();
        for (int page = from; page < to; page++) {
            pages.file.fix(page, access).close();
        }
        return (pages.fs.bytesRead() - before) / BYTES;
    }

    private void create(int count) throws IOException {
        for (int i = 0; i < count; i++) {
            try (Frame frame = pages.file.create(Access.WRITE)) {
                LittleEndian.putInt(frame.bytes, CONTENT, frame.page());
            }
        }
    }

    private void write(int page, int content) throws IOException {
        try (Frame frame = pages.file.fix(page, Access.WRITE)) {
            frame.modify();
            LittleEndian.putInt(frame.bytes, CONTENT, content);
        }
    }

    private int read(int page) throws IOException {
        try (Frame frame = pages.file.fix(page, Access.READ)) {
            return LittleEndian.getInt(frame.bytes, CONTENT);
        }
    }
}
