package io.logvac.examples;

import io.logvac.Change;
import io.logvac.Timeline;
import io.logvac.TimelineHost;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A {@link StampedStore} on a timeline. Its log's length is that of a file, so a crash loses the commits that were not synced. */
class TimelineStore extends StampedStore implements TimelineHost {
    record Commit(long timestamp, List<Change> changes, Set<Integer> drops) {}

    private FileHandle logFile;

    TimelineStore(Storage storage) {
        super(storage);
    }

    @Override
    Subject open(Setup setup) throws IOException {
        FileSystem fs = setup.fileSystem();
        Path path = setup.scratch().resolve("own-log");
        if (fs.kind(path) == FileSystem.Kind.MISSING) {
            fs.createDirectories(setup.scratch());
            fs.replace(path, new byte[0]);
        }
        logFile = fs.open(path, FileSystem.Mode.WRITE);
        storage.log.subList((int) logFile.size(), storage.log.size()).clear();
        storage.rows.values().forEach(versions -> versions.tailMap(now(), false).clear());
        super.open(setup);
        advance();
        return this;
    }

    @Override
    void apply(Map<Row, String> writes, Set<Integer> drops) throws IOException {
        int position = storage.log.size();
        storage.log.add(new Commit(now() + (1L << 40), changesOf(writes), drops));
        writes.forEach((row, value) -> versions(row).put(now(), value));
        tell(vacuum().timeline(), position);
        logFile.write(position, new byte[1], 0, 1);
        syncCommit();
        advance();
    }

    void syncCommit() throws IOException {
        logFile.sync();
    }

    void advance() throws IOException {
        vacuum().timeline().advance(storage.log.size(), now());
    }

    @Override
    long now() {
        return storage.log.isEmpty() ? 0 : storage.log.get(storage.log.size() - 1).timestamp;
    }

    @Override
    public long replay(Timeline timeline, long from) throws IOException {
        logFile.sync();
        for (long position = from; position < storage.log.size(); position++) {
            tell(timeline, (int) position);
        }
        return storage.log.size();
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        logFile.sync();
        return new byte[0];
    }

    private void tell(Timeline timeline, int position) throws IOException {
        Commit commit = storage.log.get(position);
        for (Change change : commit.changes) {
            timeline.write(position, commit.timestamp, change);
        }
        timeline.commit(position, commit.timestamp, commit.timestamp);
        for (int table : commit.drops) {
            timeline.drop(position, table, commit.timestamp);
        }
    }
}
