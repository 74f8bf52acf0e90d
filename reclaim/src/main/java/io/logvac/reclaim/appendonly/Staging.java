package io.logvac.reclaim.appendonly;

import io.logvac.io.FileFormat;
import io.logvac.io.format.ShadowFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.NavigableSet;
import java.util.TreeMap;
import org.agrona.collections.IntArrayList;

/**
 * The entries that are in no journal yet, by id. Past a limit they move to the file {@code staged}, a {@link
 * ShadowFile} with a {@link Batch} on each page, which no crash needs and every opening empties. Not thread-safe.
 */
final class Staging implements Closeable {
    /** Receives batches. */
    @FunctionalInterface
    interface Sink {
        void accept(byte[] batch) throws IOException;
    }

    private static final FileFormat FORMAT = new FileFormat("EXST", 1);

    private static final class Entries {
        final IntArrayList pages = new IntArrayList();
        final ArrayDeque<Batch> resident = new ArrayDeque<>(1);
        int residentCount;
        long count;
        long bytes;
    }

    private final ShadowFile file;
    private final int maxResident;
    private final TreeMap<Long, Entries> byId = new TreeMap<>();
    private int residentCount;

    Staging(LedgerFolder ledger, int maxResident) throws IOException {
        this.file =
                ShadowFile.open(ledger.fs(), ledger.dir().resolve("staged"), FORMAT, ledger.ledgerId(), new byte[0]);
        this.maxResident = maxResident;
    }

    /** Adds an entry. After a failure it is not there, and all others are. */
    void add(long id, String key, long offset, long lengthBytes) throws IOException {
        if (residentCount >= maxResident) {
            spill();
        }
        Entries entries = byId.computeIfAbsent(id, absent -> new Entries());
        if (entries.resident.isEmpty() || entries.resident.getLast().isFull()) {
            entries.resident.add(new Batch(id));
        }
        entries.resident.getLast().add(key, offset, lengthBytes);
        entries.residentCount++;
        entries.count++;
        entries.bytes += lengthBytes;
        residentCount++;
    }

    /** Returns the ids that have entries, in order. */
    NavigableSet<Long> ids() {
        return byId.navigableKeySet();
    }

    Amount amount(long id) {
        Entries entries = byId.get(id);
        return entries == null ? Amount.NONE : new Amount(entries.count, entries.bytes);
    }

    void forEach(long id, Sink sink) throws IOException {
        Entries entries = byId.get(id);
        if (entries != null) {
            for (int i = 0; i < entries.pages.size(); i++) {
                sink.accept(file.read(entries.pages.getInt(i)));
            }
            for (Batch batch : entries.resident) {
                sink.accept(batch.toBytes());
            }
        }
    }

    void discard(long id) {
        Entries entries = byId.remove(id);
        if (entries != null) {
            residentCount -= entries.residentCount;
            entries.pages.forEachInt(file::free);
        }
    }

    /** Returns the disk space of what was discarded. */
    void shrink() throws IOException {
        file.commit();
    }

    Path path() {
        return file.path();
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    private void spill() throws IOException {
        for (Entries entries : byId.values()) {
            while (!entries.resident.isEmpty()) {
                int page = file.allocate();
                try {
                    file.write(page, entries.resident.getFirst().toBytes());
                } catch (IOException e) {
                    file.free(page);
                    throw e;
                }
                entries.pages.addInt(page);
                entries.resident.removeFirst();
            }
            residentCount -= entries.residentCount;
            entries.residentCount = 0;
        }
    }
}
