package io.logvac.engine.audit;

import io.logvac.LogCursor;
import io.logvac.Outcomes;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.Position;
import io.logvac.engine.page.Access;
import io.logvac.engine.page.Frame;
import io.logvac.engine.page.PagedFile;
import io.logvac.engine.table.SecondaryIndex;
import io.logvac.engine.table.Storage;
import java.io.IOException;
import java.util.function.Consumer;

/** Checks that a secondary index agrees with its table, and has no garbage, in a store that is ready for an {@link Audit}. */
final class IndexAudit {
    private final SecondaryIndex index;
    private final Storage storage;
    private final LogCursor log;
    private final Outcomes now;
    private final Consumer<String> problem;
    private long liveEntries;
    private long liveRows;
    private boolean found;

    IndexAudit(SecondaryIndex index, Storage storage, LogCursor log, Outcomes now, Consumer<String> problem) {
        this.index = index;
        this.storage = storage;
        this.log = log;
        this.now = now;
        this.problem = problem;
    }

    void check() throws IOException {
        index.visit(new Position(), Position.end(), Access.COLD_READ, (leaf, offset, length, inserter, deleter) -> {
            if (log.isDead(inserter, deleter) || (deleter != 0 && now.hasAborted(deleter))) {
                problem.accept(index.index.file().data().handle().path() + " leaks: an entry of id " + inserter
                        + " will never be vacuumed");
            }
            liveEntries += deleter == 0 ? 1 : 0;
            return true;
        });
        PagedFile heap = storage.heap.file();
        for (int number = heap.nextPage(0); number >= 0; number = heap.nextPage(number + 1)) {
            byte[] page;
            try (Frame frame = heap.fix(number, Access.COLD_READ)) {
                page = frame.bytes.clone();
            }
            for (int slot = 0; slot < HeapPage.slots(page); slot++) {
                int at = HeapPage.offset(page, slot);
                if (at != 0
                        && !log.isDead(Version.inserter(page, at), Version.deleter(page, at))
                        && !hasEntry(page, at)) {
                    report("it has no entry for the version in page " + number + " slot " + slot + " of file "
                            + storage.id);
                }
            }
        }
        // Each live row has an entry of its own, so any more lead to nothing.
        if (liveEntries != liveRows) {
            report("it has " + liveEntries + " live entries for " + liveRows + " live rows");
        }
    }

    private boolean hasEntry(byte[] page, int at) throws IOException {
        byte[] entry = index.key.entryOf(Version.key(page, at), storage.heap.value(page, at));
        long made = Version.inserter(page, at);
        long ended = Version.deleter(page, at);
        liveRows += ended == 0 ? 1 : 0;
        found = made == ended;
        // The ids of a run's versions rise.
        index.visit(
                new Position().set(entry, made),
                new Position().set(entry, Position.PAST_OLDEST),
                Access.READ,
                (leaf, offset, length, inserter, deleter) -> {
                    found |= deleter == 0 || (ended != 0 && deleter >= ended);
                    return !found;
                });
        return found;
    }

    private void report(String detail) {
        problem.accept(index.index.file().damaged(detail).getMessage());
    }
}
