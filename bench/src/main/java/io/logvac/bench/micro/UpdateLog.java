package io.logvac.bench.micro;

import io.logvac.Setting;
import io.logvac.bench.trial.RowContent;
import io.logvac.harness.process.TemporaryFolder;
import io.logvac.io.LittleEndian;
import io.logvac.io.LocalFileSystem;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogPosition;
import io.logvac.wal.LogRecovery;
import io.logvac.wal.MvccOp;
import io.logvac.wal.Segments;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;

/** A log in a temporary folder, with the library's default sizes, to which updates of 108-byte rows are appended. */
final class UpdateLog implements Closeable {
    final Log log;

    private final TemporaryFolder folder;
    private final MvccOp op = new MvccOp();
    private final byte[] value = new RowContent().value(0, 0);
    private long row;

    /** Throws no checked exception, which JMH does not allow a state's constructor. */
    UpdateLog() {
        LogGeometry geometry = new LogGeometry(
                Setting.LOG_PAGE_BYTES.defaultValue(),
                Setting.BLOCK_PAGES.defaultValue(),
                Setting.SEGMENT_PAGES.defaultValue());
        try {
            folder = TemporaryFolder.create("logvac-log-");
            Segments segments = new Segments(new LocalFileSystem(), folder.path(), geometry, 1);
            log = new Log(
                    segments,
                    LogRecovery.recover(segments, 0, LogPosition.START, 0, record -> {}),
                    Setting.LOG_BUFFER_PAGES.defaultValue(),
                    Setting.SUMMARY_QUEUE.defaultValue(),
                    () -> 1);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        op.transactionId = 2;
        op.fileId = 1;
        op.flags = MvccOp.CREATES | MvccOp.ENDS | MvccOp.SUPERSEDES;
        op.endedInserter = 1;
        op.endedSizeBytes = Long.BYTES + value.length;
        op.key = new byte[Long.BYTES];
        op.keyLength = Long.BYTES;
    }

    /** Appends the next row's update, and returns the LSA of its end. */
    long append() throws IOException {
        LittleEndian.putLong(op.key, 0, Long.reverseBytes(++row));
        op.ended = row;
        op.created = row + (1L << 32);
        return log.append(op, value);
    }

    @Override
    public void close() throws IOException {
        try (folder) {
            log.close();
        }
    }
}
