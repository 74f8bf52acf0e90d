package io.logvac.engine.compact;

import io.logvac.LogCursor;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.EntryOrder;
import io.logvac.engine.index.Position;
import io.logvac.engine.index.TreeBuilder;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.ExternalSort;
import java.io.Closeable;
import java.io.IOException;
import java.util.BitSet;

/**
 * Builds a copy's index in steps: the heap is read into an external sort, and the tree is built bottom-up from that. A
 * sort record is the inserter (8), the locator (8) and the key.
 */
final class IndexBuild implements Closeable {
    private static final int KEY = 2 * Long.BYTES;
    private static final EntryOrder ORDER = new EntryOrder(KEY);

    private final Storage copy;
    private final LogCursor log;
    private final ExternalSort sort;
    private final TreeBuilder tree;
    private final byte[] record = new byte[KEY + Storage.MAX_KEY_BYTES];
    private final byte[] previous = new byte[record.length];
    private final Position at = new Position();
    private final BitSet toAdopt = new BitSet();
    private int previousLength;
    private int page;
    private int firstKept;
    private boolean done;

    IndexBuild(TableFiles files, Storage copy, LogCursor log) throws IOException {
        this.copy = copy;
        this.log = log;
        this.tree = new TreeBuilder(copy.index);
        this.sort = files.sort(ORDER);
    }

    boolean isDone() {
        return done;
    }

    /** Returns the pages with a version that has a deleter, or an inserter that has not committed. */
    BitSet pagesToAdopt() {
        return toAdopt;
    }

    /** Returns the heap page that is read next; the end once all are. */
    int page() {
        return page < 0 ? copy.heap.file().endPage() : page;
    }

    /** Reads the pages that the copy has filled, while they are still in the pool. */
    void keepUp() throws IOException {
        for (int filling = copy.heap.file().endPage() - 1; page < filling; page++) {
            readPage(page);
        }
    }

    /** Takes the pages that {@link #keepUp} has read out of the pool, once they are written. */
    void letGoOfReadPages() {
        for (int unwritten = copy.heap.file().nextUnwritten(firstKept);
                firstKept < page && firstKept != unwritten;
                firstKept++) {
            copy.heap.file().letGo(firstKept);
        }
    }

    long step(long maxBytes) throws IOException {
        long bytes = 0;
        while (page >= 0 && bytes < maxBytes) {
            page = copy.heap.file().nextPage(page);
            if (page >= 0) {
                readPage(page++);
                bytes += copy.heap.file().pageBytes();
            }
        }
        if (bytes > 0 || !sort.prepare()) {
            return bytes > 0 ? bytes : maxBytes;
        }
        while (bytes < maxBytes && !done) {
            if (sort.next()) {
                add(sort.bytes(), sort.offset(), sort.length());
                bytes += sort.length();
            } else {
                tree.finish();
                done = true;
            }
        }
        return bytes;
    }

    @Override
    public void close() throws IOException {
        sort.close();
    }

    private void readPage(int number) throws IOException {
        try (Frame frame = copy.heap.file().fix(number, Access.COLD_READ)) {
            byte[] bytes = frame.bytes;
            for (int slot = 0; slot < HeapPage.slots(bytes); slot++) {
                int version = HeapPage.offset(bytes, slot);
                if (version != 0) {
                    LittleEndian.putLong(record, 0, Version.inserter(bytes, version));
                    LittleEndian.putLong(record, Long.BYTES, HeapPage.locator(number, slot));
                    System.arraycopy(bytes, Version.keyOffset(version), record, KEY, Version.keyLength(bytes, version));
                    sort.add(record, 0, KEY + Version.keyLength(bytes, version));
                    if (Version.deleter(bytes, version) != 0 || !log.hasCommitted(Version.inserter(bytes, version))) {
                        toAdopt.set(number);
                    }
                }
            }
        }
    }

    private void add(byte[] bytes, int offset, int length) throws IOException {
        long locator = LittleEndian.getLong(bytes, offset + Long.BYTES);
        if (previousLength > 0 && ORDER.compare(previous, 0, previousLength, bytes, offset, length) == 0) {
            // A writer replaced its own version while the heap was copied. Catching up puts the right one in place.
            copy.heap.remove(locator);
            return;
        }
        tree.add(at.set(bytes, offset + KEY, length - KEY, LittleEndian.getLong(bytes, offset)), locator);
        System.arraycopy(bytes, offset, previous, 0, length);
        previousLength = length;
    }
}
