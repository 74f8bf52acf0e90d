package io.logvac.workers;

import io.logvac.mvcc.Keeper;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/** The pages of the pinned list that wait for one thing. Guarded by the list. */
final class PinnedGroup {
    final @Nullable Keeper keeper;
    final List<PinnedPage> pages = new ArrayList<>(1);

    /** The page that each lane is filling. */
    final Int2ObjectHashMap<PinnedPage> lanes = new Int2ObjectHashMap<>();

    long versions;
    long bytes;

    /** How many pages it has started while others had some too. */
    long startedPages;

    PinnedGroup(@Nullable Keeper keeper) {
        this.keeper = keeper;
    }

    void add(PinnedPage page) {
        pages.add(page);
        versions += page.versions;
        bytes += page.bytes;
    }

    /** Takes out the pages that match, and returns them. */
    List<PinnedPage> remove(Predicate<PinnedPage> matches) {
        Map<Boolean, List<PinnedPage>> parted = pages.stream().collect(Collectors.partitioningBy(matches));
        pages.clear();
        lanes.clear();
        versions = 0;
        bytes = 0;
        parted.getOrDefault(false, List.of()).forEach(this::add);
        return parted.getOrDefault(true, List.of());
    }
}
