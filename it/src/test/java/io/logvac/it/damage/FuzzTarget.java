package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Vacuum;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.droppedfiles.Handshake;
import io.logvac.engine.Store;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.HeapPatch;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.BTree;
import io.logvac.engine.index.Gaps;
import io.logvac.engine.index.LeafPatch;
import io.logvac.engine.index.Position;
import io.logvac.engine.index.TreeAudit;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.BufferPool;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.testing.NoBooks;
import io.logvac.harness.trace.TraceException;
import io.logvac.harness.trace.TraceReader;
import io.logvac.io.Checksum;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.io.ManualScheduler;
import io.logvac.io.RateLimiter;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.copyonwrite.SpaceLedger;
import io.logvac.vacuumdata.Entry;
import io.logvac.vacuumdata.JobCursor;
import io.logvac.vacuumdata.VacuumData;
import io.logvac.wal.LogPosition;
import io.logvac.wal.LogReader;
import io.logvac.wal.LogRecovery;
import io.logvac.wal.Segments;
import io.logvac.workers.PinnedList;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.zip.GZIPOutputStream;

/**
 * The decoders, each behind files whose checksums are right whatever the input. A decoder may accept an input or refuse
 * it as damaged; anything else that it throws is a fault.
 */
enum FuzzTarget {
    TRACE {
        @Override
        List<byte[]> seeds() throws IOException {
            String trace = "# note\ncreate - t\nbegin a\nput a t \"k \\t\\u00e9\" @100:7\r\nscan a t a z\nvacuum\n";
            ByteArrayOutputStream packed = new ByteArrayOutputStream();
            try (GZIPOutputStream gzip = new GZIPOutputStream(packed)) {
                gzip.write(trace.getBytes(UTF_8));
            }
            return List.of(trace.getBytes(UTF_8), trace.getBytes(StandardCharsets.UTF_16), packed.toByteArray());
        }

        @Override
        void decode(byte[] input) throws IOException {
            try (TraceReader reader = new TraceReader(Image.STORE + ".trace", new ByteArrayInputStream(input))) {
                int steps = 0;
                while (steps < 100 && reader.next() != null) {
                    steps++;
                }
            }
        }
    },

    /** The input is the pages of a segment. */
    LOG {
        @Override
        List<byte[]> seeds() throws IOException {
            Image image = Sample.IMAGE;
            byte[] segment = image.get(image.files().ceilingKey("wal/"));
            return List.of(Arrays.copyOfRange(segment, Sample.LOG.pageBytes(), segment.length));
        }

        @Override
        void decode(byte[] input) throws IOException {
            SimulatedFileSystem fs = Sample.diskWithLog(input);
            try (Segments segments = new Segments(fs, Image.STORE.resolve("wal"), Sample.LOG, Sample.STORE_ID);
                    LogReader reader = new LogReader(segments)) {
                LogPosition end = LogRecovery.recover(segments, 0, LogPosition.START, 0, LogReader::payload);
                reader.walkBack(
                        end.lastMvccLsa(), op -> assertThat(op.copyKey()).hasSize(op.keyLength));
            }
        }
    },

    /** The input is the pages of the log too, but the collector and the engine redo their records. */
    REDO {
        @Override
        List<byte[]> seeds() throws IOException {
            return LOG.seeds();
        }

        @Override
        @SuppressWarnings("ByteBufferBackingArray") // It wraps a whole array.
        void decode(byte[] input) throws IOException {
            SimulatedFileSystem fs = Sample.diskWithLog(input);
            fs.replace(Image.STORE.resolve("checkpoint"), Sample.FIRST_CHECKPOINT.array());
            Store.open(Image.STORE, Sample.options(fs)).close();
        }
    },

    /** The input is the whole record, with the transactions, the holds and the page tables. */
    CHECKPOINT {
        @Override
        List<byte[]> seeds() {
            return List.of(Sample.recordOf("checkpoint"));
        }

        @Override
        void decode(byte[] input) throws IOException {
            SimulatedFileSystem fs = Sample.IMAGE
                    .with("checkpoint", Sample.recordFile("CKPT", input))
                    .with("high-water", null)
                    .toDisk();
            Store.open(Image.STORE, Sample.options(fs)).close();
        }
    },

    ENGINE_ROOT {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(Sample.section(Sample.ROOT));
        }

        @Override
        void decode(byte[] input) throws IOException {
            CHECKPOINT.decode(Sample.checkpointWithRoot(input));
        }
    },

    STATUS {
        @Override
        List<byte[]> seeds() {
            return List.of(Sample.recordOf("status"));
        }

        @Override
        void decode(byte[] input) throws IOException {
            SimulatedFileSystem fs = Sample.emptyDisk();
            fs.replace(Image.STORE.resolve("status"), Sample.recordFile("STAT", input));
            fs.lock(Image.STORE.resolve("lock"), false);
            assertThat(Vacuum.publishedStatus(fs, Image.STORE)).isPresent();
        }
    },

    VACUUM_DATA {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(Sample.pagedInput("vacuum-data", Sample.section(Sample.VACUUM_DATA)));
        }

        @Override
        void decode(byte[] input) throws IOException {
            Sample.Paged file = Sample.pagedFile("vacuum-data", input);
            try (VacuumData data = VacuumData.open(file.fs(), file.path(), Sample.STORE_ID, 128, file.saved())) {
                data.dump(line -> {});
                JobCursor cursor = new JobCursor(data);
                for (Entry entry = cursor.next(); entry != null; entry = cursor.next()) {
                    data.markInProgress(entry.block());
                    data.markVacuumed(entry.block());
                }
                assertThat(data.unvacuumedBlocks()).isZero();
                data.freeze();
            }
        }
    },

    PINNED_LIST {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(Sample.pagedInput("pinned", Sample.section(Sample.PINNED)));
        }

        @Override
        void decode(byte[] input) throws IOException {
            Sample.Paged file = Sample.pagedFile("pinned", input);
            try (PinnedList list = PinnedList.open(file.fs(), file.path(), Sample.STORE_ID, 512, file.saved())) {
                list.dump(line -> {});
                list.freeze();
            }
        }
    },

    DROPPED_FILES {
        @Override
        List<byte[]> seeds() throws IOException {
            byte[] saved = new Encoder().bytes(Sample.section(Sample.DROPPED)).toBytes();
            return List.of(Sample.pagedInput("dropped-files", saved));
        }

        @Override
        void decode(byte[] input) throws IOException {
            Sample.Paged file = Sample.pagedFile("dropped-files", input);
            byte[] table = new Decoder(file.path(), file.saved()).bytes();
            try (DroppedFiles dropped =
                    DroppedFiles.open(file.fs(), file.path(), Sample.STORE_ID, 128, table, new Handshake(1))) {
                dropped.entries().forEach(dropped::markDestroyed);
                dropped.freeze();
                dropped.entries().forEach(dropped::remove);
                dropped.freeze();
            }
        }
    },

    LEDGER {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(Sample.pagedInput("ledger", Sample.section(Sample.LEDGER)));
        }

        @Override
        void decode(byte[] input) throws IOException {
            Sample.Paged file = Sample.pagedFile("ledger", input);
            FileSystem fs = file.fs();
            ManualScheduler clock = new ManualScheduler(0, 0);
            SpaceLedger.Settings settings = new SpaceLedger.Settings(1, Duration.ZERO, 0);
            RateLimiter unlimited = new RateLimiter(clock, 0);
            try (SpaceLedger ledger = SpaceLedger.open(
                    fs, clock, unlimited, Image.STORE, Sample.STORE_ID, file.saved(), false, settings)) {
                ledger.verify(problem -> {});
                ledger.dump(line -> {});
                ledger.cut();
                ledger.commit();
                ledger.drain();
            }
        }
    },

    /** Whatever {@code verify} takes for a heap page can be read. */
    HEAP_PAGE {
        @Override
        List<byte[]> seeds() {
            return Sample.pagesOf("tables/1.heap", HeapPage::isWellFormed);
        }

        @Override
        void decode(byte[] input) {
            byte[] page = Arrays.copyOf(input, Sample.PAGE_BYTES);
            for (int slot = 0; HeapPage.isWellFormed(page) && slot < HeapPage.slots(page); slot++) {
                int at = HeapPage.offset(page, slot);
                if (at != 0) {
                    assertThat(Version.is(
                                    page,
                                    at,
                                    Version.key(page, at),
                                    0,
                                    Version.keyLength(page, at),
                                    Version.inserter(page, at)))
                            .isTrue();
                    assertThat(at + Version.length(page, at)).isBetween(at, page.length);
                    assertThat(Version.extentBytes(page, at)).isNotNegative();
                }
            }
        }
    },

    /** Whatever it takes for a node can be searched and audited, as the only page of a tree. */
    INDEX_PAGE {
        @Override
        List<byte[]> seeds() {
            return Sample.pagesOf("tables/1.index", TreeAudit::isWellFormed);
        }

        @Override
        void decode(byte[] input) throws IOException {
            byte[] page = Arrays.copyOf(input, Sample.PAGE_BYTES);
            if (TreeAudit.isWellFormed(page)) {
                PagedFile file = new PagedFile(
                        new BufferPool(1, page.length), Sample.dataFile(new byte[0]), null, 0, 1, NoBooks.ofPages());
                BTree tree = new BTree(file, BTree.createRoot(file), new Gaps(new Gaps.Budget()));
                try (Frame root = tree.file().fix(0, Access.WRITE)) {
                    System.arraycopy(page, 0, root.bytes, 0, page.length);
                }
                List<String> problems = new ArrayList<>();
                TreeAudit.check(List.of(tree), problems::add);
                if (problems.isEmpty()) {
                    tree.find(new Position().set(new byte[] {1}, 1), Access.READ);
                }
            }
        }
    },

    /** The input is a patch, and then the page that it is for. */
    HEAP_PATCH {
        @Override
        List<byte[]> seeds() throws IOException {
            return HEAP_PAGE.seeds().stream()
                    .map(page -> ByteBuffer.allocate((HeapPatch.KIND.words() * Long.BYTES) + page.length)
                            .order(ByteOrder.LITTLE_ENDIAN)
                            .putLong(Long.MIN_VALUE | 1L << 50 | 7)
                            .putLong(1)
                            .put((HeapPatch.KIND.words() * Long.BYTES), page)
                            .array())
                    .toList();
        }

        @Override
        void decode(byte[] input) {
            byte[] both = Arrays.copyOf(input, (HeapPatch.KIND.words() * Long.BYTES) + Sample.PAGE_BYTES);
            byte[] page = Arrays.copyOfRange(both, (HeapPatch.KIND.words() * Long.BYTES), both.length);
            boolean wasSound = HeapPage.isWellFormed(page);
            for (int at = 0; at < (HeapPatch.KIND.words() * Long.BYTES); at += Long.BYTES) {
                HeapPatch.apply(LittleEndian.getLong(both, at), page);
            }
            if (wasSound && !HeapPage.isWellFormed(page)) {
                throw new IllegalStateException("a patch has spoilt a sound page");
            }
        }
    },

    /** The input is a patch, and then the leaf that it is for. */
    LEAF_PATCH {
        @Override
        List<byte[]> seeds() throws IOException {
            // It puts an entry with an empty key first, gives it another locator, and removes it.
            byte[] patch =
                    HexFormat.of().parseHex("1c00" + "00c00000" + "07".repeat(14) + "0080" + "01".repeat(6) + "0040");
            return INDEX_PAGE.seeds().stream()
                    .map(page -> ByteBuffer.allocate(LEAF_PATCH_BYTES + page.length)
                            .put(patch)
                            .put(LEAF_PATCH_BYTES, page)
                            .array())
                    .toList();
        }

        @Override
        void decode(byte[] input) {
            byte[] both = Arrays.copyOf(input, LEAF_PATCH_BYTES + Sample.PAGE_BYTES);
            byte[] page = Arrays.copyOfRange(both, LEAF_PATCH_BYTES, both.length);
            long[] patch = new long[LEAF_PATCH_BYTES / Long.BYTES];
            ByteBuffer.wrap(both).order(ByteOrder.LITTLE_ENDIAN).asLongBuffer().get(patch);
            boolean wasSound = TreeAudit.isWellFormed(page);
            if (LeafPatch.kind(page.length).patcher().apply(patch, page) && wasSound && !TreeAudit.isWellFormed(page)) {
                throw new IllegalStateException("a patch has spoilt a sound leaf");
            }
        }
    },

    /** The input is the one chunk of a map. */
    PAGE_MAP {
        @Override
        List<byte[]> seeds() {
            return List.of(new byte[Sample.PAGE_BYTES]);
        }

        @Override
        void decode(byte[] input) throws IOException {
            byte[] chunk = Arrays.copyOf(input, Sample.PAGE_BYTES);
            Encoder saved = new Encoder().number(1).number(1).number(Checksum.of(0, chunk, 0, chunk.length));
            PagedFile file = new PagedFile(
                    new BufferPool(1, chunk.length),
                    Sample.dataFile(chunk),
                    new Decoder(Image.STORE, saved.toBytes()),
                    0,
                    1,
                    NoBooks.ofPages());
            for (int page = file.nextPage(0); page >= 0; page = file.nextPage(page + 1)) {
                file.fix(page, Access.READ).close();
            }
        }
    },

    EXTENT_CONTROL {
        @Override
        List<byte[]> seeds() {
            return List.of(LedgerSample.recordOf("control"));
        }

        @Override
        void decode(byte[] input) throws IOException {
            LedgerSample.runWithRecord("control", input);
        }
    },

    EXTENT_PROGRESS {
        @Override
        List<byte[]> seeds() {
            return List.of(LedgerSample.recordOf("progress"));
        }

        @Override
        void decode(byte[] input) throws IOException {
            LedgerSample.runWithRecord("progress", input);
        }
    },

    /** The input is one more batch of entries in the journal. */
    EXTENT_JOURNAL {
        @Override
        List<byte[]> seeds() {
            return List.of(LedgerSample.lastBatch());
        }

        @Override
        void decode(byte[] input) throws IOException {
            LedgerSample.runWithLastBatch(input);
        }
    },

    /**
     * The input is what an opening finds in the file, and then what its pages turn into while they wait for a commit.
     * Their checksums are in memory, so it is not signed: the ledger must refuse it or punch just what has expired.
     */
    EXTENT_STAGED {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(LedgerSample.stagedPages());
        }

        @Override
        void decode(byte[] input) throws IOException {
            LedgerSample.runWithStagedPages(input);
        }
    },

    /** The input is the blocks of a run. */
    SORT_RUN {
        @Override
        List<byte[]> seeds() throws IOException {
            return List.of(RunSample.blocks());
        }

        @Override
        void decode(byte[] input) throws IOException {
            RunSample.merge(input);
        }
    },

    /** The input is the checkpoint's number and the LSA. */
    HIGH_WATER {
        @Override
        List<byte[]> seeds() {
            return List.of(Sample.recordOf("high-water"));
        }

        @Override
        void decode(byte[] input) throws IOException {
            int end = FileFormat.HEADER_BYTES + input.length;
            byte[] file = Arrays.copyOf(Sample.IMAGE.get("high-water"), end + Integer.BYTES);
            System.arraycopy(input, 0, file, FileFormat.HEADER_BYTES, input.length);
            LittleEndian.putInt(file, end, Checksum.of(Sample.STORE_ID, file, 0, end));
            SimulatedFileSystem fs = Sample.IMAGE.with("high-water", file).toDisk();
            Store.open(Image.STORE, Sample.options(fs)).close();
        }
    };

    /** Returns inputs that the decoder accepts, in the format of today. */
    abstract List<byte[]> seeds() throws IOException;

    abstract void decode(byte[] input) throws IOException;

    /** Returns whether the input was accepted. */
    boolean run(byte[] input) throws IOException {
        try {
            decode(input);
            return true;
        } catch (DamagedFileException | TraceException e) {
            assertThat(e).hasMessageContaining(Image.STORE.toString());
            return false;
        }
    }

    String folderName() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    private static final int LEAF_PATCH_BYTES =
            LeafPatch.kind(Sample.PAGE_BYTES).words() * Long.BYTES;
}
