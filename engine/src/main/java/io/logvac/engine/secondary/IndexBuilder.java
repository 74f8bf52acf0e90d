package io.logvac.engine.secondary;

import io.logvac.LogCursor;
import io.logvac.engine.heap.Heap;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.EntryOrder;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.KeyFilter;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import io.logvac.engine.table.Table;
import io.logvac.io.LittleEndian;
import io.logvac.io.NoSpaceException;
import io.logvac.reclaim.ExternalSort;
import java.io.Closeable;
import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/**
 * Builds a secondary index in bounded steps, while the table's writers keep their own versions in it. For one thread at a
 * time.
 *
 * <p>The heap is read into an external sort, and the entries go into the tree in order, each under its row's key lock.
 * One whose row has been written meanwhile, or that was not plainly live, is first checked against the table, and logged
 * again as far as vacuum needs it. Nothing else is logged: the index counts once a checkpoint has it complete.
 *
 * <p>A sort record is the inserter (8), whether it was plainly live (1), and the entry's key.
 */
public final class IndexBuilder implements Closeable {
    /** Where a build is. */
    public enum State {
        RUNNING,
        READY,
        DROPPED
    }

    private static final int PLAIN = Long.BYTES;
    private static final int KEY = PLAIN + 1;
    private static final EntryOrder ORDER = new EntryOrder(KEY);
    private static final int STEP_PAGES = 128;

    private final IndexDefinitions store;
    private final Table table;
    private final SecondaryIndex index;
    private final KeyFilter written;
    private final @Nullable SecondaryIndex replaced;
    private final LogCursor log;
    private final ExternalSort sort;
    private final long stepBytes;
    private final Position at = new Position();
    private final byte[] record = new byte[KEY + Storage.MAX_KEY_BYTES + 2 * IndexKey.MAX_LENGTH];
    private @Nullable Storage read;
    private int page;
    private int endPage;
    private boolean hasRead;
    private State state = State.RUNNING;

    IndexBuilder(
            IndexDefinitions store,
            Table table,
            SecondaryIndex index,
            KeyFilter written,
            @Nullable SecondaryIndex replaced,
            LogCursor log) {
        this.store = store;
        this.table = table;
        this.index = index;
        this.written = written;
        this.replaced = replaced;
        this.log = log;
        this.sort = store.files.sort(ORDER);
        this.stepBytes = Math.min((long) STEP_PAGES * store.files.pageBytes(), store.files.pool.capacityBytes() / 8);
    }

    public SecondaryIndex index() {
        return index;
    }

    /** Takes a step. After a failure only {@link #close} may follow. */
    public State step() throws IOException {
        if (index.table == null) {
            state = State.DROPPED;
        } else if (index.written == null) {
            finish();
        } else {
            requireRoom();
            log.refresh();
            if (!hasRead) {
                readSome();
            } else if (sort.prepare()) {
                enterSome();
            }
            log.skipToEnd();
            store.vacuum.ioBudget().charge(stepBytes);
        }
        return state;
    }

    /** Lets go of the temporary files, and drops the index unless it is ready, or else the one that it replaces. */
    @Override
    public void close() throws IOException {
        if (state == State.RUNNING) {
            state = State.DROPPED;
            store.abandon(index);
        }
        try (log;
                sort) {
            store.dropAbandoned();
        } finally {
            store.files.noteFolderChange();
        }
    }

    /** The old index is kept up to date until the new one is durable, so a crash finds at least one of them whole. */
    private void finish() throws IOException {
        store.vacuum.checkpoint();
        table.writes.readLock().lock();
        try {
            index.ready = index.table != null;
            state = index.ready ? State.READY : State.DROPPED;
        } finally {
            table.writes.readLock().unlock();
        }
        if (replaced != null && state == State.READY) {
            store.abandon(replaced);
        }
    }

    /** A checkpoint that met a full disk would stop the store. */
    private void requireRoom() throws IOException {
        store.vacuum.keepRoom();
        if (store.vacuum.roomBytes() < 2 * stepBytes + store.files.pool.unwrittenBytes()) {
            throw new NoSpaceException(
                    "not enough space to build index " + index.key.name() + " of table " + table.name);
        }
    }

    private void readSome() throws IOException {
        // Like a writer, it waits for a tight compaction, which moves the versions.
        table.lockForWrite(store.checkpoint);
        try {
            follow(table.storage);
            Storage storage = Objects.requireNonNull(read);
            if (storage.enter()) {
                try {
                    readPages(storage.heap);
                } finally {
                    storage.leave();
                }
            }
        } finally {
            table.writes.readLock().unlock();
        }
    }

    /** Starts to read a storage, or starts again if a compaction has replaced it. What is read twice is entered once. */
    private void follow(Storage storage) {
        if (!storage.equals(read)) {
            read = storage;
            page = 0;
            endPage = storage.heap.file().endPage();
        }
    }

    private void readPages(Heap heap) throws IOException {
        for (long bytes = 0; bytes < stepBytes && !hasRead; bytes += heap.file().pageBytes()) {
            page = heap.file().nextPage(page);
            hasRead = page < 0 || page >= endPage;
            try (Frame frame = hasRead ? null : heap.file().find(page++, Access.COLD_READ)) {
                for (int slot = 0; frame != null && slot < HeapPage.slots(frame.bytes); slot++) {
                    int version = HeapPage.offset(frame.bytes, slot);
                    if (version != 0 && isNeeded(frame.bytes, version)) {
                        add(heap, frame.bytes, version);
                        bytes += Version.extentBytes(frame.bytes, version);
                    }
                }
            }
        }
    }

    private boolean isNeeded(byte[] versions, int version) {
        long inserter = Version.inserter(versions, version);
        long deleter = Version.deleter(versions, version);
        return inserter != deleter && !log.isDead(inserter, deleter);
    }

    private void add(Heap heap, byte[] versions, int version) throws IOException {
        byte[] entry = index.key.entryOf(Version.key(versions, version), heap.value(versions, version));
        long inserter = Version.inserter(versions, version);
        LittleEndian.putLong(record, 0, inserter);
        record[PLAIN] = (byte) (Version.deleter(versions, version) == 0 && log.hasCommitted(inserter) ? 1 : 0);
        System.arraycopy(entry, 0, record, KEY, entry.length);
        sort.add(record, 0, KEY + entry.length);
    }

    private void enterSome() throws IOException {
        if (!index.enter()) {
            return;
        }
        try {
            boolean more = true;
            for (long bytes = 0; bytes < stepBytes && (more = sort.next()); bytes += BTree.entryBytes(sort.length())) {
                byte[] entry = Arrays.copyOfRange(sort.bytes(), sort.offset() + KEY, sort.offset() + sort.length());
                enter(
                        entry,
                        LittleEndian.getLong(sort.bytes(), sort.offset()),
                        sort.bytes()[sort.offset() + PLAIN] != 0);
            }
            boolean complete = !more;
            store.gate.pass(() -> {
                // Written now, a full disk fails this step, and not a checkpoint.
                index.index.file().writeBack();
                index.written = complete ? null : written;
            });
        } finally {
            index.leave();
        }
    }

    private void enter(byte[] entry, long inserter, boolean plain) throws IOException {
        byte[] key = index.key.rowKeyOf(entry);
        Lock keyLock = store.keyLocks.of(table, key);
        keyLock.lock();
        try {
            if (plain && !written.mayContain(key)) {
                store.gate.pass(() -> index.index.putInOrder(at.set(entry, inserter), 0, Access.COLD_WRITE));
                return;
            }
            Storage storage = table.enter();
            if (storage != null) {
                try {
                    store.gate.pass(() -> enterAsItIs(storage, entry, key, inserter));
                } finally {
                    storage.leave();
                }
            }
        } finally {
            keyLock.unlock();
        }
    }

    private void enterAsItIs(Storage storage, byte[] entry, byte[] key, long inserter) throws IOException {
        if (index.find(at.set(entry, inserter), Access.COLD_READ) != BTree.ABSENT) {
            return;
        }
        long locator = storage.find(at.set(key, inserter), Access.COLD_READ);
        Long deleter = locator == BTree.ABSENT
                ? null
                : storage.<Long>follow(
                        locator,
                        key,
                        0,
                        key.length,
                        inserter,
                        Access.COLD_READ,
                        (heap, versions, version) -> isNeeded(versions, version)
                                        && Arrays.equals(entry, index.key.entryOf(key, heap.value(versions, version)))
                                ? Long.valueOf(Version.deleter(versions, version))
                                : null);
        if (deleter == null) {
            return;
        }
        if (deleter > SecondaryIndex.MAX_DELETER) {
            throw new IllegalStateException("a table with an index takes ids up to " + SecondaryIndex.MAX_DELETER
                    + ", and " + table.name + " has " + deleter);
        }
        index.index.putInOrder(at.set(entry, inserter), deleter, Access.COLD_WRITE);
        index.countEnded(entry.length, 0, deleter);
        if (!log.hasCommitted(inserter)) {
            log.relog(inserter, index.beginning(entry));
        }
        if (deleter != 0) {
            log.relog(deleter, index.ending(entry, inserter));
        }
    }
}
