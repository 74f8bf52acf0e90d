package io.logvac.vacuumdata;

import io.logvac.wal.BlockSummary;
import io.logvac.wal.Log;
import io.logvac.wal.LogGeometry;
import io.logvac.wal.LogScanner;
import io.logvac.wal.RecordType;
import java.io.IOException;
import org.agrona.concurrent.Agent;
import org.jspecify.annotations.Nullable;

/**
 * Moves finished blocks from the log into vacuum data, in order, each once the log is durable through its last record.
 * A block whose summary was lost, to a full queue or to a crash, is read from the log instead.
 */
public final class BlockConsumer implements Agent {
    private static final int QUEUED_BLOCKS_A_STEP = 1024;

    private final Log log;
    private final VacuumData data;
    private @Nullable LogScanner scanner;
    private long rebuilt;

    /** Creates the consumer. It is the only reader of the log's summaries. */
    public BlockConsumer(Log log, VacuumData data) {
        this.log = log;
        this.data = data;
    }

    @Override
    public int doWork() throws IOException {
        int added = 0;
        while (added < QUEUED_BLOCKS_A_STEP && data.nextBlock() < log.openBlock()) {
            BlockSummary queued = log.summaries().peek();
            if (queued == null || queued.block() > data.nextBlock()) {
                data.append(rebuild(data.nextBlock()));
                rebuilt++;
                return added + 1;
            }
            if (queued.endLsa() > log.durableLsa()) {
                break;
            }
            data.append(log.summaries().remove());
            added++;
        }
        // Its buffer is a block long, and is seldom needed again.
        scanner = null;
        return added;
    }

    /** Returns how many summaries were read from the log. */
    public long rebuiltBlocks() {
        return rebuilt;
    }

    @Override
    public String roleName() {
        return "consumer";
    }

    /** The watermark of the time is not in the log, so the entry inherits that of the block before. */
    private BlockSummary rebuild(long block) throws IOException {
        long end = log.endLsa();
        log.sync(end);
        if (scanner == null) {
            scanner = new LogScanner(log.segments());
        }
        long startLsa = LogGeometry.NO_LSA;
        long newestId = 0;
        try (LogScanner records = scanner) {
            records.seek(log.geometry().blockStart(block), log.geometry().blockStart(block + 1));
            while (records.next()) {
                if (records.record().type() == RecordType.MVCC) {
                    startLsa = records.record().lsa();
                    newestId = Math.max(newestId, records.record().op().awaitedId());
                }
            }
        }
        return new BlockSummary(block, startLsa, 0, newestId, end);
    }
}
