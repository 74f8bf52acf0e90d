package io.logvac.examples.rocks;

import io.logvac.Change;
import io.logvac.Timeline;
import java.io.IOException;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;

/** Hands logvac the garbage that a RocksDB had before it. This is the only scan for garbage, and is not made again. */
final class Takeover {
    private Takeover() {}

    static void run(RocksDB db, Oracle oracle, Timeline timeline) throws IOException {
        try (RocksIterator all = db.newIterator()) {
            byte[] newer = {};
            boolean newerIsTombstone = false;
            for (all.seek(VersionKey.startOf(1)); all.isValid(); all.next()) {
                byte[] key = all.key();
                int table = VersionKey.table(key);
                long timestamp = VersionKey.timestamp(key);
                int sizeBytes = all.value().length;
                oracle.pass(timestamp);
                if (sizeBytes == 0) {
                    timeline.adopt(timestamp, Change.tombstone(table, VersionKey.row(key), 0));
                } else if (VersionKey.sameRow(newer, key)) {
                    Change.Ended ended = new Change.Ended(0, timestamp, sizeBytes, !newerIsTombstone);
                    timeline.adopt(
                            VersionKey.timestamp(newer),
                            new Change(table, VersionKey.row(key), Change.NOWHERE, ended, new byte[0]));
                }
                newer = key;
                newerIsTombstone = sizeBytes == 0;
            }
            RocksStore.run(all::status);
        }
        // The floor is saved with the adoption, and gives the oracle its start at the next opening.
        timeline.advance(0, oracle.floor());
        timeline.endAdoption();
    }
}
