package io.logvac.reclaim.appendonly;

import io.logvac.io.DamagedFileException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.ToLongFunction;

/** Lists a ledger's entries from its files, which another process may be changing. */
public final class PendingEntries {
    /** Receives entries. A length of 0 is a whole file or folder, and an id of 0 is what was already unreachable. */
    @FunctionalInterface
    public interface Visitor {
        void visit(Path path, long offset, long lengthBytes, long id);
    }

    private static final int MAX_TRIES = 100;

    private final LedgerFolder ledger;
    private final Control control;
    private final Path realDir;
    private final Visitor visitor;

    private PendingEntries(LedgerFolder ledger, Visitor visitor) throws IOException {
        this.ledger = ledger;
        this.control = Control.read(ledger);
        this.realDir = ledger.fs().realPath(ledger.dir());
        this.visitor = visitor;
    }

    /** Visits the published entries that no run has finished with. */
    public static void forEach(LedgerFolder ledger, Visitor visitor) throws IOException {
        PendingEntries entries = new PendingEntries(ledger, visitor);
        if (entries.control.isComplete()) {
            entries.visit(Segments.unreachable(ledger), Progress::unreachableAt, entries.control.unreachableEnd());
            entries.visit(Segments.expiring(ledger), Progress::expiringAt, entries.control.expiringEnd());
        }
    }

    private void visit(Segments segments, ToLongFunction<Progress> taken, long end) throws IOException {
        long from = taken.applyAsLong(Progress.read(ledger, Integer.MAX_VALUE));
        for (int tries = 1; ; tries++) {
            JournalReader reader = new JournalReader(segments, from);
            try (reader) {
                while (reader.position() < end) {
                    visit(reader.path(), reader.next());
                }
                return;
            } catch (DamagedFileException e) {
                // It is no damage if a run has overtaken this reader, and deleted the segment.
                from = taken.applyAsLong(Progress.read(ledger, Integer.MAX_VALUE));
                if (from <= reader.position() || tries == MAX_TRIES) {
                    throw e;
                }
            }
        }
    }

    private void visit(Path source, byte[] batch) throws IOException {
        long id = Batch.idOf(source, batch);
        Batch.forEach(
                source,
                batch,
                control.folders().size(),
                (key, offset, lengthBytes) ->
                        visitor.visit(HostFolders.locate(realDir, control.folders(), key), offset, lengthBytes, id));
    }
}
