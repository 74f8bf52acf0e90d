package io.logvac.reclaim.copyonwrite;

import io.logvac.io.FileSystem;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.range.Address;
import io.logvac.reclaim.range.RangeSet;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Lists and checks an allocator's state. Both keep the host's writers waiting. */
final class LedgerAudit {
    private final Allocator allocator;
    private final Folder folder;

    LedgerAudit(Allocator allocator, Folder folder) {
        this.allocator = allocator;
        this.folder = folder;
    }

    void dump(Consumer<String> line) throws IOException {
        synchronized (allocator) {
            for (ManagedFile file : allocator.byName.values()) {
                line.accept("file " + file.name + " first=" + (file.first - file.base) + " end=" + file.end()
                        + (file.isAppendOnly() ? " append-only" : ""));
            }
            for (Map.Entry<String, RangeSet> state : states()) {
                allocator.forEach(state.getValue(), span -> line.accept(state.getKey() + " " + describe(span)));
            }
        }
    }

    void verify(Consumer<String> problem) throws IOException {
        synchronized (allocator) {
            for (ManagedFile file : allocator.byName.values()) {
                if (folder.kind(file.name) != FileSystem.Kind.FILE) {
                    problem.accept("the ledger manages " + file.name + ", which is missing or is no plain file");
                }
            }
            for (Map.Entry<String, RangeSet> state : states()) {
                RangeSet set = state.getValue();
                long[] bytes = {0};
                allocator.forEach(set, span -> {
                    bytes[0] += span.bytes();
                    String fault = fault(set, span);
                    if (fault != null) {
                        problem.accept("the ledger's " + state.getKey() + " range " + describe(span) + " " + fault);
                    }
                });
                if (bytes[0] != set.bytes()) {
                    problem.accept(
                            "the ledger counts " + set.bytes() + " " + state.getKey() + " bytes, but has " + bytes[0]);
                }
            }
        }
    }

    private @Nullable String fault(RangeSet set, Span span) throws IOException {
        if (allocator.fileAround(span) == null) {
            return "lies outside its file";
        }
        if (set == allocator.dirty) {
            return allocator.free.covers(span.start(), span.end()) ? null : "is not free";
        }
        for (RangeSet other : List.of(allocator.freed, allocator.sealed)) {
            if (other != set && other.overlaps(span.start(), span.end())) {
                return "is in two states";
            }
        }
        return null;
    }

    private List<Map.Entry<String, RangeSet>> states() {
        return List.of(
                Map.entry("freed", allocator.freed),
                Map.entry("sealed", allocator.sealed),
                Map.entry("free", allocator.free),
                Map.entry("dirty", allocator.dirty));
    }

    private String describe(Span span) {
        ManagedFile file = allocator.fileAround(span);
        String name = file != null ? file.name : "#" + Address.file(span.start());
        return name + " offset=" + Address.offset(span.start()) + " length=" + span.bytes();
    }
}
