package io.logvac.engine.audit;

import io.logvac.engine.page.DataFile;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.LittleEndian;
import io.logvac.reclaim.ExternalSort;
import java.io.Closeable;
import java.io.IOException;
import java.util.function.Consumer;

/** Checks that the ranges in use and those in the ledger cover a file exactly once, in bounded memory. */
final class Coverage implements Closeable {
    private final DataFile file;
    private final Consumer<String> problem;
    private final ExternalSort ranges;
    private final byte[] range = new byte[2 * Long.BYTES];

    Coverage(TableFiles files, DataFile file, Consumer<String> problem) {
        this.file = file;
        this.problem = problem;
        this.ranges = files.sortByOffset();
    }

    void add(long offset, long length) throws IOException {
        LittleEndian.putLong(range, 0, offset);
        LittleEndian.putLong(range, Long.BYTES, length);
        ranges.add(range, 0, range.length);
    }

    void check() throws IOException {
        file.space().forEachUnused(this::add);
        add(file.space().end(), 0);
        long covered = file.headerBytes();
        while (ranges.next()) {
            long offset = LittleEndian.getLong(ranges.bytes(), ranges.offset());
            if (offset > covered) {
                problem.accept(file.handle().path() + " leaks: the extent from byte " + covered + " to " + offset
                        + " is neither in use nor in the ledger");
            } else if (offset < covered) {
                problem.accept(
                        file.handle().path() + " is damaged: byte " + offset + " is in use twice, or in use and free");
            }
            covered = Math.max(covered, offset + LittleEndian.getLong(ranges.bytes(), ranges.offset() + Long.BYTES));
        }
    }

    @Override
    public void close() throws IOException {
        ranges.close();
    }
}
