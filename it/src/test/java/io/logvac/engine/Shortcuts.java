package io.logvac.engine;

import io.logvac.Outcomes;
import io.logvac.engine.table.Storage;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Lets the simulation see which of the engine's shortcuts are in use, so that it can insist on meeting each.
 *
 * @param parkedTrees the storages that have parked entries, or had
 * @param furtherTrees their parked trees beside the first
 * @param shelves the storages that have shelved a version since they were opened
 * @param gaps the ranges that readers jump
 * @param patchBytes the memory of the heap pages' patches
 */
public record Shortcuts(long parkedTrees, long furtherTrees, long shelves, long gaps, long patchBytes) {
    public static long idOf(Session session) {
        return session.id();
    }

    /** Returns the id that made each of today's tables. */
    public static Map<String, Long> creators(Store store) {
        Outcomes now = store.vacuum().outcomes();
        return store.host().catalog().tables().stream()
                .distinct()
                .filter(table ->
                        now.hasCommitted(table.creator) && (table.dropper == 0 || !now.hasCommitted(table.dropper)))
                .collect(Collectors.toMap(table -> table.name, table -> table.creator));
    }

    public static boolean hasUnsavedSwap(Store store) {
        return store.host().hasUnsavedSwap();
    }

    public static Shortcuts of(Store store) {
        List<Storage> storages = store.host().catalog().storages();
        return new Shortcuts(
                storages.stream()
                        .filter(storage -> !storage.parked.trees().isEmpty())
                        .count(),
                storages.stream()
                        .mapToLong(storage -> Math.max(0, storage.parked.trees().size() - 1))
                        .sum(),
                storages.stream()
                        .filter(storage -> storage.heap.shelf().hasBeenUsed())
                        .count(),
                storages.stream()
                        .flatMap(storage -> storage.trees().stream())
                        .mapToLong(tree -> tree.gaps.size())
                        .sum(),
                store.host().files().pool.patchBytes());
    }
}
