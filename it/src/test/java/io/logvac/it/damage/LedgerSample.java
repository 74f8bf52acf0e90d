package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.Checksum;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LittleEndian;
import io.logvac.io.ManualScheduler;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.reclaim.ExtentLedger;
import io.logvac.reclaim.ExtentLedgerSettings;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** A tiny {@link ExtentLedger} that {@link FuzzTarget} takes apart, with leftovers, a hold and a pending entry. */
final class LedgerSample {
    private static final Path LEDGER = Image.STORE.resolve("ledger");
    private static final Path DATA = Image.STORE.resolve("tables/data");
    private static final int FRAME_HEADER_BYTES = 8;
    private static final int BLOCK_BYTES = 4096;
    private static final int STAGED_ENTRIES = 2;
    private static final ExtentLedgerSettings SETTINGS =
            ExtentLedgerSettings.defaults().withBackground(false).withReserveBytes(0);
    private static final Image IMAGE;

    static {
        try {
            SimulatedFileSystem fs = new SimulatedFileSystem(0);
            fs.createDirectories(DATA.getParent());
            fs.replace(DATA, new byte[16_384]);
            try (ExtentLedger ledger = open(fs, 0, SETTINGS)) {
                ledger.expire(DATA, 100, 9000, 1);
                ledger.commit(1);
                ledger.commit(2);
                ledger.run();
                ledger.hold("replica", 2);
                ledger.expire(DATA, 9100, 5000, 3);
                ledger.commit(3);
            }
            IMAGE = Image.of(fs);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private LedgerSample() {}

    static byte[] recordOf(String name) {
        byte[] file = IMAGE.get("ledger/" + name);
        return Arrays.copyOfRange(file, FileFormat.HEADER_BYTES, file.length - Integer.BYTES);
    }

    static void runWithRecord(String name, byte[] record) throws IOException {
        byte[] old = IMAGE.get("ledger/" + name);
        FileFormat format = new FileFormat(new String(old, 8, 4, US_ASCII), 1);
        byte[] file = Arrays.copyOf(
                format.header(ledgerId(), record.length), FileFormat.HEADER_BYTES + record.length + Integer.BYTES);
        System.arraycopy(record, 0, file, FileFormat.HEADER_BYTES, record.length);
        LittleEndian.putInt(file, file.length - Integer.BYTES, Checksum.of(ledgerId(), record, 0, record.length));
        run(IMAGE.with("ledger/" + name, file));
    }

    /** Returns the journal's last batch, with the next id. */
    static byte[] lastBatch() {
        byte[] file = IMAGE.get(journal());
        int at = FileFormat.HEADER_BYTES + FRAME_HEADER_BYTES + LittleEndian.getInt(file, FileFormat.HEADER_BYTES);
        byte[] batch = Arrays.copyOfRange(file, at + FRAME_HEADER_BYTES, file.length);
        batch[0]++;
        return batch;
    }

    static void runWithLastBatch(byte[] batch) throws IOException {
        byte[] old = IMAGE.get(journal());
        byte[] file = Arrays.copyOf(old, old.length + FRAME_HEADER_BYTES + batch.length);
        LittleEndian.putInt(file, old.length, batch.length);
        LittleEndian.putInt(
                file,
                old.length + Integer.BYTES,
                Checksum.of(Checksum.salt(ledgerId(), old.length), batch, 0, batch.length));
        System.arraycopy(batch, 0, file, old.length + FRAME_HEADER_BYTES, batch.length);
        run(IMAGE.with(journal(), file));
    }

    /** Returns the pages of the file {@code staged}, once entries have overflowed into it. */
    static byte[] stagedPages() throws IOException {
        SimulatedFileSystem fs = IMAGE.toDisk();
        try (ExtentLedger ledger = open(fs, 3, SETTINGS.withMaxEntriesInMemory(STAGED_ENTRIES))) {
            overflow(fs, ledger);
            byte[] file = Image.of(fs).get("ledger/staged");
            return Arrays.copyOfRange(file, BLOCK_BYTES, file.length);
        }
    }

    static void runWithStagedPages(byte[] pages) throws IOException {
        SimulatedFileSystem fs = IMAGE.with("ledger/staged", pages).toDisk();
        try (ExtentLedger ledger = open(fs, 3, SETTINGS.withMaxEntriesInMemory(STAGED_ENTRIES))) {
            byte[] expected = overflow(fs, ledger);
            try (FileHandle staged = fs.open(LEDGER.resolve("staged"), FileSystem.Mode.WRITE)) {
                staged.truncate(BLOCK_BYTES);
                staged.write(BLOCK_BYTES, pages, 0, pages.length);
            }
            ledger.commit(4);
            ledger.commit(5);
            ledger.release("replica");
            ledger.run();
            assertThat(Image.of(fs).get("tables/striped")).isEqualTo(expected);
        }
    }

    /** Lets every other block of a new file expire at id 4, and returns what the file is to become. */
    private static byte[] overflow(FileSystem fs, ExtentLedger ledger) throws IOException {
        Path file = DATA.resolveSibling("striped");
        byte[] content = new byte[2 * (STAGED_ENTRIES + 1) * BLOCK_BYTES];
        Arrays.fill(content, (byte) 1);
        fs.replace(file, content);
        for (int at = 0; at < content.length; at += 2 * BLOCK_BYTES) {
            ledger.expire(file, at, BLOCK_BYTES, 4);
            Arrays.fill(content, at, at + BLOCK_BYTES, (byte) 0);
        }
        return content;
    }

    private static void run(Image image) throws IOException {
        SimulatedFileSystem fs = image.toDisk();
        ExtentLedger.readPending(fs, LEDGER, extent -> {});
        ExtentLedger opened;
        try {
            opened = open(fs, 4, SETTINGS);
        } catch (IllegalArgumentException otherFoldersOrALaterRun) {
            return;
        }
        try (ExtentLedger ledger = opened) {
            ledger.release("replica");
            ledger.commit(5);
            ledger.run();
        }
    }

    private static String journal() {
        return IMAGE.files().ceilingKey("ledger/expiring");
    }

    private static long ledgerId() {
        return LittleEndian.getLong(IMAGE.get("ledger/control"), 16);
    }

    private static ExtentLedger open(FileSystem fs, long committedId, ExtentLedgerSettings settings)
            throws IOException {
        return ExtentLedger.open(
                fs, new ManualScheduler(0, 0), LEDGER, List.of(DATA.getParent()), committedId, settings);
    }
}
