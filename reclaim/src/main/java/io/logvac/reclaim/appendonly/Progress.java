package io.logvac.reclaim.appendonly;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.format.RecordFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * The file {@code progress}: a {@link RecordFile} of the four fields in order, the last two with their lengths.
 *
 * @param expiringAt where the first expiring entry that no run has taken up lies in its journal
 * @param unreachableAt the same for the unreachable entries
 * @param undeleted the keys that were taken up and could not be deleted
 * @param ranges the record of the {@link DeadRanges}, which is empty at first
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
record Progress(long expiringAt, long unreachableAt, List<String> undeleted, byte[] ranges) {
    private static final String NAME = "progress";
    private static final FileFormat FORMAT = new FileFormat("EXPR", 1);

    static Progress start() {
        return new Progress(Segments.START, Segments.START, List.of(), new byte[0]);
    }

    static Progress read(LedgerFolder ledger, int folderCount) throws IOException {
        Decoder in = ledger.read(NAME, FORMAT);
        long expiringAt = in.number();
        long unreachableAt = in.number();
        List<String> undeleted = new ArrayList<>();
        for (int left = in.count(); left > 0; left--) {
            undeleted.add(HostFolders.readKey(in, folderCount));
        }
        return new Progress(expiringAt, unreachableAt, undeleted, in.bytes());
    }

    void write(LedgerFolder ledger) throws IOException {
        Encoder out = new Encoder().number(expiringAt).number(unreachableAt).number(undeleted.size());
        undeleted.forEach(out::text);
        ledger.replace(NAME, FORMAT, out.bytes(ranges));
    }
}
