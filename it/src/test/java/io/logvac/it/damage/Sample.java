package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.Setting;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import io.logvac.engine.page.DataFile;
import io.logvac.engine.testing.SmallStore;
import io.logvac.io.Checksum;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.io.ManualScheduler;
import io.logvac.io.format.ShadowFile;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.FileSpace;
import io.logvac.reclaim.RangeVisitor;
import io.logvac.wal.LogGeometry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/** A tiny killed store that {@link FuzzTarget} takes apart for seeds, and the ways to put an input in a part's place. */
final class Sample {
    // The checkpoint's sections, by their places among its fields.
    static final int DROPPED = 8;
    static final int VACUUM_DATA = 10;
    static final int PINNED = 11;
    static final int LEDGER = 14;
    static final int ROOT = 15;

    static final int PAGE_BYTES = 512;
    static final LogGeometry LOG = new LogGeometry(256, 2, 64);
    static final Image IMAGE;
    static final ByteBuffer FIRST_CHECKPOINT;
    static final long STORE_ID;

    /** The checkpoint's fields: n for a number, b for bytes. */
    private static final String FIELDS = "nnnnnnnbbbbbnnbbn";

    private static final int FRAME_HEADER_BYTES = 12;

    /** A file of pages, and what the checkpoint keeps of it. */
    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    record Paged(SimulatedFileSystem fs, Path path, byte[] saved) {}

    static {
        try {
            SimulatedFileSystem fs = new SimulatedFileSystem(0);
            ManualScheduler scheduler = new ManualScheduler(0, 0);
            List<ByteBuffer> checkpoints = new ArrayList<>();
            fs.setFaultHook((operation, path) -> {
                if (path.endsWith("ledger") && checkpoints.isEmpty()) {
                    checkpoints.add(Image.of(fs).files().get("checkpoint"));
                }
            });
            Store store = Store.open(Image.STORE, options(fs).withScheduler(scheduler));
            FIRST_CHECKPOINT = checkpoints.get(0);
            STORE_ID = store.vacuum().storeId();
            // This keeps the log from its start.
            store.vacuum().follow(0);
            fill(store);
            scheduler.step(task -> task.equals("logvac-status"));
            IMAGE = Image.of(fs);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Sample() {}

    static StoreOptions options(FileSystem fs) {
        return SmallStore.options(
                        SmallStore.log(LOG.pageBytes(), LOG.blockPages(), LOG.segmentPages())
                                .with(Setting.WORKERS, 1)
                                .with(Setting.CATALOG_PAGE_BYTES, 128),
                        1,
                        fs,
                        new ManualScheduler(0, 0))
                .withPageBytes(PAGE_BYTES);
    }

    static SimulatedFileSystem emptyDisk() throws IOException {
        SimulatedFileSystem fs = new SimulatedFileSystem(0);
        fs.createDirectories(Image.STORE.resolve("wal"));
        return fs;
    }

    /** Returns a disk whose log has these pages, with every frame signed that fits its page. */
    static SimulatedFileSystem diskWithLog(byte[] pages) throws IOException {
        int pageBytes = LOG.pageBytes();
        byte[] file = Arrays.copyOf(new FileFormat("WLOG", 1).header(STORE_ID, 0), pageBytes + pages.length);
        System.arraycopy(pages, 0, file, pageBytes, pages.length);
        for (int at = pageBytes; at + FRAME_HEADER_BYTES <= file.length; ) {
            int pageEnd = at - at % pageBytes + pageBytes;
            int end = at + FRAME_HEADER_BYTES + LittleEndian.getShort(file, at + 4);
            if (LittleEndian.getInt(file, at) == 0 || end > Math.min(pageEnd, file.length)) {
                at = pageEnd;
            } else {
                long salt = Checksum.salt(STORE_ID, at - pageBytes);
                LittleEndian.putInt(file, at, Checksum.of(salt, file, at + 4, end - at - 4));
                at = end;
            }
        }
        SimulatedFileSystem fs = emptyDisk();
        fs.replace(Image.STORE.resolve(IMAGE.files().ceilingKey("wal/")), file);
        fs.replace(Image.STORE.resolve("lock"), new byte[0]);
        return fs;
    }

    static List<byte[]> pagesOf(String name, Predicate<byte[]> wanted) {
        byte[] file = IMAGE.get(name);
        List<byte[]> pages = IntStream.range(1, file.length / PAGE_BYTES)
                .mapToObj(page -> Arrays.copyOfRange(file, page * PAGE_BYTES, (page + 1) * PAGE_BYTES))
                .filter(wanted)
                .toList();
        assertThat(pages).as("the pages of " + name).isNotEmpty();
        return pages;
    }

    /** Returns a file with some bytes in the place of its first page, which can only be read. */
    static DataFile dataFile(byte[] content) throws IOException {
        FileHandle file = emptyDisk().open(Image.STORE.resolve("pages"), FileSystem.Mode.CREATE);
        file.write(PAGE_BYTES, content, 0, content.length);
        return new DataFile(file, new FixedSpace(2L * PAGE_BYTES), PAGE_BYTES, 0);
    }

    private record FixedSpace(long end) implements FileSpace {
        @Override
        public long allocate(long lengthBytes) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void free(long offset, long lengthBytes) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void forEachUnused(RangeVisitor visitor) {}
    }

    static byte[] recordOf(String name) {
        byte[] file = IMAGE.get(name);
        return Arrays.copyOfRange(file, FileFormat.HEADER_BYTES, file.length - Integer.BYTES);
    }

    static byte[] recordFile(String kind, byte[] record) {
        return ByteBuffer.allocate(FileFormat.HEADER_BYTES + record.length + Integer.BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(new FileFormat(kind, 1).header(STORE_ID, record.length))
                .put(record)
                .putInt(Checksum.of(STORE_ID, record, 0, record.length))
                .array();
    }

    static byte[] section(int field) throws IOException {
        return checkpointAt(field).bytes();
    }

    static byte[] checkpointWithRoot(byte[] root) throws IOException {
        byte[] before = Arrays.copyOf(recordOf("checkpoint"), checkpointAt(ROOT).position());
        return concat(before, new Encoder().bytes(root).number(1).toBytes());
    }

    /** Returns the input for a paged file: a count, each page with its id, and the saved state after the table. */
    static byte[] pagedInput(String name, byte[] saved) throws IOException {
        Path path = Image.STORE.resolve(name);
        Decoder in = new Decoder(path, saved);
        Encoder out = new Encoder();
        try (ShadowFile file = ShadowFile.open(IMAGE.toDisk(), path, formatOf(name), STORE_ID, in.bytes())) {
            assertThat(file.pages()).as("the pages of " + name).isNotEmpty();
            out.number(file.pages().size());
            for (int page : file.pages()) {
                out.number(page).bytes(file.read(page));
            }
        }
        return concat(out.toBytes(), Arrays.copyOfRange(saved, in.position(), saved.length));
    }

    /** The reverse of {@link #pagedInput}. */
    static Paged pagedFile(String name, byte[] input) throws IOException {
        Path path = Image.STORE.resolve(name);
        SimulatedFileSystem fs = emptyDisk();
        Decoder in = new Decoder(path, input);
        try (ShadowFile file = ShadowFile.open(fs, path, formatOf(name), STORE_ID, new byte[0])) {
            for (int left = in.count(); left > 0; left--) {
                int id = in.number(0, 1000);
                byte[] page = in.bytes();
                if (page.length > 0) {
                    file.write(id, page);
                }
            }
            byte[] rest = Arrays.copyOfRange(input, in.position(), input.length);
            return new Paged(fs, path, concat(new Encoder().bytes(file.freeze()).toBytes(), rest));
        }
    }

    private static void fill(Store store) throws IOException {
        for (int round = 0; round < 6; round++) {
            try (Session session = store.begin("writer")) {
                if (round == 0) {
                    session.createTable("t");
                    session.createTable("u");
                } else if (round == 2) {
                    session.dropTable("u");
                }
                for (byte key = 0; key < 3; key++) {
                    session.put("t", new byte[] {key}, new byte[key == 0 && round < 2 ? 300 : 20]);
                }
                if (round != 4) {
                    session.commit();
                }
            }
            if (round == 1) {
                store.vacuum().hold("hold", Hold.Options.DURABLE);
                store.createIndex("t", "i", 19, 2);
            } else if (round == 2) {
                store.vacuum().drain();
            } else if (round == 4) {
                store.vacuum().checkpoint();
            }
        }
    }

    private static FileFormat formatOf(String name) {
        byte[] header = IMAGE.get(name);
        return new FileFormat(new String(header, 8, 4, US_ASCII), LittleEndian.getShort(header, 6));
    }

    private static Decoder checkpointAt(int field) throws IOException {
        Decoder in = new Decoder(Image.STORE, recordOf("checkpoint"));
        for (int i = 0; i < field; i++) {
            if (FIELDS.charAt(i) == 'n') {
                in.number();
            } else {
                in.skipBytes();
            }
        }
        return in;
    }

    private static byte[] concat(byte[] first, byte[] second) {
        return ByteBuffer.allocate(first.length + second.length)
                .put(first)
                .put(second)
                .array();
    }
}
