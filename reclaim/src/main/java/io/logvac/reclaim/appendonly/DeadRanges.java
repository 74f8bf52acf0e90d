package io.logvac.reclaim.appendonly;

import io.logvac.io.Closer;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.HoleSupport;
import io.logvac.io.format.ShadowFile;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.disk.Holes;
import io.logvac.reclaim.disk.Reserve;
import io.logvac.reclaim.range.Address;
import io.logvac.reclaim.range.Blocks;
import io.logvac.reclaim.range.ChunkCache;
import io.logvac.reclaim.range.RangeSet;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * The extents that runs have taken up and not punched, merged. The file {@code ranges} is a {@link ShadowFile} of the
 * chunks of two {@link RangeSet}s: all those extents, and the ones that may complete a block. The record in {@link
 * Progress} has two parts, each with its length: that file's table; and the two sets, the number of files, and each
 * file's number and key. Not thread-safe.
 */
final class DeadRanges implements Closeable {
    private static final System.Logger LOG = System.getLogger(DeadRanges.class.getName());
    private static final FileFormat FORMAT = new FileFormat("EXRG", 1);

    private final HostFolders hostFolders;
    private final Holes holes;
    private final Reserve reserve;
    private final ShadowFile pages;
    private final ChunkCache cache;
    private final RangeSet dead;
    private final RangeSet dirty;
    private final List<Blocks> blocksByFolder = new ArrayList<>();
    private final List<HoleSupport> supportByFolder = new ArrayList<>();
    private final TreeMap<String, Integer> numbers = new TreeMap<>();
    private final TreeMap<Integer, String> keys = new TreeMap<>();
    private final BitSet taken = new BitSet();
    private final Set<String> unsynced = new TreeSet<>();
    private int nextFile;
    private boolean changed;

    DeadRanges(
            LedgerFolder ledger,
            HostFolders hostFolders,
            Holes holes,
            Reserve reserve,
            Progress progress,
            Reclaimer.Sizes sizes)
            throws IOException {
        this.hostFolders = hostFolders;
        this.holes = holes;
        this.reserve = reserve;
        for (Folder folder : hostFolders.folders()) {
            int blockBytes = sizes.blockBytes();
            blocksByFolder.add(
                    new Blocks(blockBytes != 0 ? blockBytes : ledger.fs().blockBytes(folder.path())));
            supportByFolder.add(ledger.fs().holeSupport(folder.path()));
        }
        Path path = ledger.dir().resolve("ranges");
        Decoder in = new Decoder(path, progress.ranges());
        boolean isNew = !in.hasMore();
        pages = ShadowFile.open(ledger.fs(), path, FORMAT, ledger.ledgerId(), isNew ? new byte[0] : in.bytes());
        cache = new ChunkCache(pages, sizes.maxEntriesInMemory());
        dead = new RangeSet(cache);
        dirty = new RangeSet(cache);
        try {
            holes.probe(ledger.fs(), ledger.dir(), path, ledger.fs().blockBytes(path));
            if (!isNew) {
                Decoder state = new Decoder(path, in.bytes());
                dead.load(state);
                dirty.load(state);
                for (int left = state.count(); left > 0; left--) {
                    register(state.number(0, Address.MAX_FILES - 1), HostFolders.readKey(state, blocksByFolder.size()));
                }
                requireNamed(dead);
                requireNamed(dirty);
            }
        } catch (IOException e) {
            Closer.closeAfter(e, pages);
            throw e;
        }
    }

    void add(String key, long offset, long lengthBytes) throws IOException {
        cache.prepare(reserve);
        Integer number = numbers.get(key);
        if (number == null) {
            number = taken.nextClearBit(0);
            if (number >= Address.MAX_FILES) {
                // To wait would also hold up the deletions behind this entry, which are what makes room.
                LOG.log(
                        System.Logger.Level.WARNING,
                        "too many files have leftovers: an extent of {0} stays",
                        path(key));
                return;
            }
            register(number, key);
        }
        long start = Address.of(number, offset);
        dead.add(start, start + lengthBytes);
        dirty.add(start, start + lengthBytes);
        changed = true;
    }

    /** Forgets the ranges of a file, or of the files in a folder. */
    void forget(String key) throws IOException {
        cache.checkUsable();
        List<String> gone = new ArrayList<>(Folder.below(numbers, key).keySet());
        gone.add(key);
        for (String file : gone) {
            Integer number = numbers.remove(file);
            if (number != null) {
                dirty.remove(Address.of(number, 0), Address.of(number, Address.MAX_OFFSET));
                dead.remove(Address.of(number, 0), Address.of(number, Address.MAX_OFFSET));
                keys.remove(number);
                taken.clear(number);
                changed = true;
            }
        }
    }

    /** Starts a pass over the files. */
    void rewind() {
        nextFile = 0;
    }

    /** Punches one hole, or finds that a range has none. Returns false when the pass is over. */
    boolean punchNext() throws IOException {
        cache.checkUsable();
        if (!dirty.seek(Address.of(nextFile, 0))) {
            return false;
        }
        int number = Address.file(dirty.start());
        String key = Objects.requireNonNull(keys.get(number));
        nextFile = number + 1; // Unless all goes well: a file that fails waits for the next pass.
        try (FileHandle file = hostFolders.folder(key).openFile(HostFolders.name(key))) {
            if (file != null && Holes.mayShrink(file) && punchFirst(file, number, key)) {
                nextFile = number;
            }
            if (file == null || !dead.overlaps(Address.of(number, 0), Address.of(number, Address.MAX_OFFSET))) {
                forget(key);
            }
        }
        return true;
    }

    /** Makes the holes durable. That comes before any record that leaves their ranges out. */
    void syncHoles() throws IOException {
        for (String key : unsynced) {
            try (FileHandle file = hostFolders.folder(key).openFile(HostFolders.name(key))) {
                if (file != null) {
                    file.sync();
                }
            }
        }
        unsynced.clear();
    }

    /** Writes what changed, and returns the record for {@link Progress}. */
    byte[] cut() throws IOException {
        cache.checkUsable();
        Encoder state = new Encoder();
        dead.save(state);
        dirty.save(state);
        state.number(keys.size());
        keys.forEach((number, key) -> state.number(number).text(key));
        return new Encoder().bytes(pages.freeze()).bytes(state.toBytes()).toBytes();
    }

    void syncPages() throws IOException {
        pages.sync();
    }

    /** Notes that the last cut is durable. */
    void commit() throws IOException {
        changed = false;
        pages.commit();
    }

    void checkUsable() throws IOException {
        cache.checkUsable();
    }

    boolean hasChanged() {
        return changed;
    }

    List<String> files() {
        return List.copyOf(numbers.keySet());
    }

    long leftoverBytes() {
        return dead.bytes() - dirty.bytes();
    }

    long unpunchedBytes() {
        return dirty.bytes();
    }

    @Override
    public void close() throws IOException {
        pages.close();
    }

    /** Returns false if holes are not supported. */
    private boolean punchFirst(FileHandle file, int number, String key) throws IOException {
        cache.prepare(reserve);
        long base = Address.of(number, 0);
        long limit = Address.of(number, Address.MAX_OFFSET);
        long fileEnd = base + Math.min(file.size(), Address.MAX_OFFSET);
        if (fileEnd < limit && dead.overlaps(fileEnd, limit)) {
            // The host is going to append there.
            LOG.log(System.Logger.Level.WARNING, "an extent lies behind the end of {0}, and is ignored", file.path());
            dirty.remove(fileEnd, limit);
            dead.remove(fileEnd, limit);
            changed = true;
        }
        if (!dirty.overlaps(base, limit)) {
            return true;
        }
        long firstDead = dead.seek(dirty.start()) ? dead.start() : dirty.end();
        if (firstDead > dirty.start()) {
            // Only a damaged record has a range to look at that is not dead. It must go, or the pass would never end.
            dirty.remove(dirty.start(), Math.min(firstDead, dirty.end()));
            changed = true;
            return true;
        }
        Blocks blocks = blocksByFolder.get(HostFolders.number(key));
        long start = dead.start();
        long end = dead.end();
        long from = blocks.up(start);
        long to = blocks.down(Math.min(end, from + Holes.MAX_PUNCH_BYTES));
        if (from < to) {
            // Even where only whole extents come back: an append-only host has no other use for the range.
            HoleSupport expected = supportByFolder.get(HostFolders.number(key));
            if (!holes.punch(file, from - base, to - from, expected)) {
                return false;
            }
            unsynced.add(key);
            dead.remove(from, to);
        }
        dirty.remove(start, to < blocks.down(end) ? to : end);
        changed = true;
        return true;
    }

    /** A range with no file would be taken for one of the next file that gets its number. */
    private void requireNamed(RangeSet ranges) throws IOException {
        for (int number = 0; number < Address.MAX_FILES && ranges.seek(Address.of(number, 0)); number++) {
            number = Math.max(number, Address.file(ranges.start()));
            if (!keys.containsKey(number)) {
                throw new DamagedFileException(
                        pages.path(), "it has a range of file " + number + ", which has no name");
            }
        }
    }

    private void register(int number, String key) {
        numbers.put(key, number);
        keys.put(number, key);
        taken.set(number);
    }

    private Path path(String key) {
        return hostFolders.folder(key).resolve(HostFolders.name(key));
    }
}
