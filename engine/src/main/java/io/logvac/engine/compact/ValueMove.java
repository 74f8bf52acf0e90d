package io.logvac.engine.compact;

import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.Gate;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.ExternalSort;
import java.io.Closeable;
import java.io.IOException;
import java.util.Objects;

/**
 * Moves a table's large values into a tight compaction's copy, in the order of their file. Neighbours share disk blocks,
 * so in the heap's order few blocks would come free until near the end, and the copy would outgrow its room.
 *
 * <p>It saves nothing of its own: each version says whether its value has moved. A sort record is the extent's offset (8)
 * and the locator (8).
 */
final class ValueMove implements Closeable {
    /** About what a value takes in the sort's files. */
    static final int SPILL_BYTES = 20;

    private final Gate gate;
    private final PagedFile heap;
    private final VersionCopier copier;
    private final ExternalSort sort;
    private final long endOffset;
    private final byte[] record = new byte[2 * Long.BYTES];
    private int page;
    private long stepBytes;
    private volatile long offset;
    private boolean done;

    ValueMove(Gate gate, TableFiles files, Storage source, VersionCopier copier) {
        this.gate = gate;
        this.heap = source.heap.file();
        this.copier = copier;
        this.endOffset =
                Objects.requireNonNull(source.heap.extents().file()).space().end();
        this.sort = files.sortByOffset();
    }

    boolean isDone() {
        return done;
    }

    /** Returns how far through the file it is, from 0 to 1. */
    double share() {
        return (double) offset / endOffset;
    }

    long step(long maxBytes) throws IOException {
        stepBytes = 0;
        while (page >= 0 && stepBytes < maxBytes) {
            page = heap.nextPage(page);
            if (page >= 0) {
                readPage(page++);
                stepBytes += heap.pageBytes();
            }
        }
        if (stepBytes > 0 || !sort.prepare()) {
            return stepBytes > 0 ? stepBytes : maxBytes;
        }
        while (stepBytes < maxBytes && !done) {
            done = !sort.next();
            if (!done) {
                offset = LittleEndian.getLong(sort.bytes(), sort.offset());
                long locator = LittleEndian.getLong(sort.bytes(), sort.offset() + Long.BYTES);
                gate.pass(() -> stepBytes += Math.max(record.length, copier.moveValue(locator)));
            }
        }
        return stepBytes;
    }

    @Override
    public void close() throws IOException {
        sort.close();
    }

    private void readPage(int number) throws IOException {
        try (Frame frame = heap.find(number, Access.COLD_READ)) {
            for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                int at = HeapPage.offset(frame.bytes, slot);
                if (at != 0 && Version.extentBytes(frame.bytes, at) > 0 && !Version.isMoved(frame.bytes, at)) {
                    LittleEndian.putLong(record, 0, Version.extentOffset(frame.bytes, at));
                    LittleEndian.putLong(record, Long.BYTES, HeapPage.locator(number, slot));
                    sort.add(record, 0, record.length);
                }
            }
        }
    }
}
