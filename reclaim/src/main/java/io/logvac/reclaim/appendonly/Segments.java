package io.logvac.reclaim.appendonly;

import io.logvac.io.Checksum;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.LongPredicate;

/**
 * The files of one journal, a queue of {@link Batch}es. A position is a segment's number above 32 bits of offset.
 *
 * <pre>
 * NAME-N  the common header, with N as the file id; then frames
 * frame   length of the batch (4)   its checksum, salted with the ledger's id and the position (4)   the batch
 * </pre>
 */
record Segments(LedgerFolder ledger, String name, FileFormat format) {
    static final long START = FileFormat.HEADER_BYTES;
    static final int FRAME_HEADER_BYTES = 2 * Integer.BYTES;

    static Segments expiring(LedgerFolder ledger) {
        return new Segments(ledger, "expiring", new FileFormat("EXPJ", 1));
    }

    static Segments unreachable(LedgerFolder ledger) {
        return new Segments(ledger, "unreachable", new FileFormat("UNRJ", 1));
    }

    static long position(long segment, long offset) {
        return segment << Integer.SIZE | offset;
    }

    static long segment(long position) {
        return position >>> Integer.SIZE;
    }

    static long offset(long position) {
        return position & 0xFFFF_FFFFL;
    }

    Path path(long segment) {
        return ledger.dir().resolve(name + "-" + segment);
    }

    int checksum(long position, byte[] bytes, int offset, int length) {
        return Checksum.of(Checksum.salt(ledger.ledgerId(), position), bytes, offset, length);
    }

    void create(long segment) throws IOException {
        ledger.fs().replace(path(segment), format.header(ledger.ledgerId(), segment));
    }

    FileHandle open(long segment, FileSystem.Mode mode) throws IOException {
        return format.open(ledger.fs(), path(segment), mode, ledger.ledgerId(), segment);
    }

    /** Deletes the segments whose numbers match, and any draft of one that a crash left; returns whether any went. */
    boolean deleteIf(LongPredicate matches) throws IOException {
        boolean any = false;
        for (Path file : ledger.fs().list(ledger.dir())) {
            String found = String.valueOf(file.getFileName());
            String number = found.startsWith(name + "-")
                    ? found.substring(name.length() + 1).replace(".tmp", "")
                    : "";
            if (number.matches("[0-9]{1,10}") && matches.test(Long.parseLong(number))) {
                ledger.fs().delete(file);
                any = true;
            }
        }
        return any;
    }
}
