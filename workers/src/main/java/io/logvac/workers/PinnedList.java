package io.logvac.workers;

import io.logvac.io.Closer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.format.ShadowFile;
import io.logvac.mvcc.Keeper;
import io.logvac.mvcc.Picture;
import io.logvac.wal.LogReader;
import io.logvac.wal.MvccOp;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.collections.Long2LongCounterMap;
import org.jspecify.annotations.Nullable;

/**
 * The records that vacuum has read and cannot act on yet, so that their log can go. Thread-safe.
 *
 * <p>They are grouped by the key of what they wait for: a snapshot, a hold, an open writer, a timeline's floor, or
 * the retry of a file that the host cannot clean.
 * <p>When that is gone, the group's pages pass unread to the next reader if it keeps them whole, and
 * are otherwise <em>due</em> for a job. No snapshot or writer outlasts a restart, so the groups are not stored: after
 * one, every page is due.
 */
public final class PinnedList implements Closeable {
    private static final FileFormat FORMAT = new FileFormat("PINS", 1);

    /** The pages that are being filled hold this many pages' worth of records at most, however many they are. */
    private static final int MAX_OPEN_PAGES = 64;

    private static final int FILES_A_MIXED_PAGE = 64;

    /** So many dropped files are worth any reading, since their table has a limit. */
    private static final int MANY_FILES = 10_000;

    /** While several readers keep versions, they mostly come and go. So this many of the pages that start with each are not compressed. */
    private static final int BRIEF_PAGES = 128;

    /** The key of the pages from before a restart. */
    private static final long RESTORED = 0;

    /**
     * How much waits.
     *
     * @param versions the number of records
     * @param bytes the size of the versions that they end
     */
    public record Amount(long versions, long bytes) {}

    private final ShadowFile file;
    private final int pageBytes;
    private final TreeMap<Long, PinnedGroup> groups = new TreeMap<>();

    /** The groups made since the last review. A job's picture is old, so their keys may have ended before it. */
    private final Set<Long> unreviewed = new LinkedHashSet<>();

    /** The pages whose records are in memory, oldest first. */
    private final Set<PinnedPage> open = new LinkedHashSet<>();

    private final ArrayDeque<PinnedPage> due = new ArrayDeque<>();

    /** The pages that a job has, or that wait for a retry. */
    private final Set<PinnedPage> taken = new LinkedHashSet<>();

    /** How many pages of each key are due or taken. */
    private final Long2LongCounterMap unfinished = new Long2LongCounterMap(0);

    private @Nullable Picture reviewed;
    private @Nullable PinnedGroup lastGroup;
    private long lastKey;
    private long openBytes;
    private long versions;
    private long bytes;

    /** No group has more bytes than this. */
    private long mostBytes;

    // The pages that are set aside or being tried again, and the range of the aborted ids in them.
    private int asidePages;
    private long lowestAsideAbort = Long.MAX_VALUE;
    private long highestAsideAbort;

    /** What cut a change short. The list may then lack records, and must not be saved. */
    private @Nullable Throwable broken;

    private PinnedList(ShadowFile file, int pageBytes) {
        this.file = file;
        this.pageBytes = pageBytes;
    }

    /** Opens the list as a checkpoint saved it, or a new one if {@code saved} is empty. */
    public static PinnedList open(FileSystem fs, Path path, long storeId, int pageBytes, byte[] saved)
            throws IOException {
        Decoder in = new Decoder(path, saved);
        PinnedList list = new PinnedList(
                ShadowFile.open(fs, path, FORMAT, storeId, in.hasMore() ? in.bytes() : saved), pageBytes);
        try {
            while (in.hasMore()) {
                PinnedPage page = PinnedPage.restored(in.natural(), RESTORED, in.number(), in.number());
                list.versions += page.versions;
                list.bytes += page.bytes;
                list.makeDue(page);
            }
            return list;
        } catch (IOException e) {
            Closer.closeAfter(e, list);
            throw e;
        }
    }

    /** Checks every page of the file, which is not open, and changes nothing. */
    public static void survey(FileSystem fs, Path path, long storeId, byte[] saved, Consumer<String> problem)
            throws IOException {
        Decoder in = new Decoder(path, saved);
        ShadowFile.survey(fs, path, FORMAT, storeId, in.hasMore() ? in.bytes() : saved, problem);
    }

    /** Adds a record to the group of what it waits for, and returns the bytes that this adds to a page. */
    synchronized int add(Wait wait, MvccOp op) throws IOException {
        try {
            PinnedGroup group = lastGroup != null && lastKey == wait.key ? lastGroup : group(wait.key, wait.keeper);
            lastGroup = group;
            lastKey = wait.key;
            PinnedPage page = group.lanes.get(wait.lane);
            page = page != null && page.open != null ? page : startPage(group, wait);
            Encoder records = Objects.requireNonNull(page.open);
            int before = records.size();
            page.add(records, op);
            count(group, page, wait, op);
            int added = records.size() - before;
            openBytes += added;
            if (records.size() >= pageBytes) {
                finishFilling(page);
            }
            while (openBytes > (long) MAX_OPEN_PAGES * pageBytes) {
                finishFilling(open.iterator().next());
            }
            return added;
        } catch (RuntimeException | Error e) {
            broken = e;
            throw e;
        }
    }

    /** Ends the groups whose keys are no longer live. Each picture must be at least as new as all that jobs have. */
    public synchronized void review(Picture view) throws IOException {
        requireWhole();
        List<Long> ended = new ArrayList<>();
        if (reviewed != null && !groups.isEmpty()) {
            view.forEachEndedSince(reviewed, ended::add);
            // What a timeline's floor has passed was never open.
            groups
                    .subMap(
                            Picture.writerKey(view.now().nextId()),
                            false,
                            Picture.writerKey(reviewed.now().nextId()),
                            true)
                    .keySet()
                    .stream()
                    .filter(key -> !view.isLive(key))
                    .forEach(ended::add);
        }
        for (long key : unreviewed) {
            if (!Wait.isAside(key) && !view.isLive(key)) {
                ended.add(key);
            }
        }
        for (Long key : ended) {
            if (groups.containsKey(key)) {
                change(() -> dissolve(key, view));
            }
        }
        unreviewed.clear();
        reviewed = view;
    }

    /** Takes up to {@code most} of the pages that are due, for a job. */
    public synchronized List<Work> takeDue(int most) throws IOException {
        List<Work> pages = new ArrayList<>();
        while (!due.isEmpty() && pages.size() < most) {
            finishFilling(due.getFirst());
            taken.add(due.getFirst());
            pages.add(due.removeFirst());
        }
        return pages;
    }

    /** Visits the records of a page that has been taken, and returns its size on disk. */
    public int read(PinnedPage page, LogReader.MvccVisitor visitor) throws IOException {
        byte[] packed = file.read(page.id);
        PinnedPage.read(file.path(), packed, visitor);
        return packed.length;
    }

    /** Removes a page whose job has finished. */
    public synchronized void remove(PinnedPage page) {
        taken.remove(page);
        unfinished.decrementAndGet(page.key);
        file.free(page.id);
        if (!Wait.isAside(page.key)) {
            versions -= page.versions;
            bytes -= page.bytes;
        } else if (--asidePages == 0) {
            lowestAsideAbort = Long.MAX_VALUE;
            highestAsideAbort = 0;
        }
    }

    /** What has become of the records of some dropped files. */
    public enum Release {
        /** The list has none. */
        GONE,
        /** A job is to take them out. */
        LEAVING,
        /** Some may be in pages that are not worth reading for so few files. */
        KEPT
    }

    /**
     * Makes the pages due that may have records of some dropped files, so that those leave the list. A page of many
     * files may match every drop, so such pages are read only for a number of files in proportion to theirs.
     *
     * @param droppedBelow for each file, the id below which its records are skipped
     * @param dropVersion a version of the table of dropped files that has them all
     */
    public synchronized Release release(NavigableMap<Integer, Long> droppedBelow, long dropVersion) {
        Predicate<PinnedPage> names = page -> page.mayName(droppedBelow, dropVersion);
        // An open writer's pages stay whole: it may yet abort, which their key keeps in mind.
        Map<Long, List<PinnedPage>> found = groups.values().stream()
                .flatMap(group -> group.pages.stream())
                .filter(page -> page.key > 0 && names.test(page))
                .collect(Collectors.groupingBy(page -> page.key, TreeMap::new, Collectors.toList()));
        long mixed = found.values().stream()
                .flatMap(List::stream)
                .filter(page -> !page.listsItsFiles())
                .count();
        boolean all = droppedBelow.size() >= Math.min(FILES_A_MIXED_PAGE * mixed, MANY_FILES);
        found.forEach((key, pages) -> {
            if (all || pages.stream().anyMatch(PinnedPage::listsItsFiles)) {
                change(() -> release(key, page -> (all || page.listsItsFiles()) && names.test(page)));
            }
        });
        return !all ? Release.KEPT : pages().anyMatch(names) ? Release.LEAVING : Release.GONE;
    }

    /** Makes all records due that have been set aside. */
    public synchronized void retrySetAside() {
        for (long key : List.copyOf(groups.tailMap(Wait.asideKey(0), true).keySet())) {
            change(() -> release(key, page -> true));
        }
    }

    /** Returns how many records of a file are set aside. */
    public synchronized long setAsideOf(int fileId) {
        return amountOf(Wait.asideKey(fileId)).versions;
    }

    /** Tells whether the list may have a record that depends on an aborted id being remembered. */
    public synchronized boolean needsAborted(long id) {
        long key = Picture.writerKey(id);
        return unfinished.get(RESTORED) > 0
                || unfinished.get(key) > 0
                || groups.containsKey(key)
                || (id >= lowestAsideAbort && id <= highestAsideAbort);
    }

    /** Returns how many pages wait for a job. */
    public synchronized int duePages() {
        return due.size();
    }

    /** Tells whether a page that matches is due or taken. */
    public synchronized boolean hasUnfinished(Predicate<PinnedPage> counts) {
        return taken.stream().anyMatch(counts) || due.stream().anyMatch(counts);
    }

    /** Returns what waits for a key. */
    public synchronized Amount amountOf(long key) {
        PinnedGroup group = groups.get(key);
        return group == null ? new Amount(0, 0) : new Amount(group.versions, group.bytes);
    }

    /** Returns the size of the versions that wait for a reader, without those of the reader that keeps most. */
    public synchronized long bytesBesideLargestGroup() {
        LongSummaryStatistics sizes = groups.values().stream()
                .filter(group -> group.keeper != null)
                .mapToLong(group -> group.bytes)
                .summaryStatistics();
        return sizes.getCount() == 0 ? 0 : sizes.getSum() - sizes.getMax();
    }

    /** Tells whether a snapshot may pin more than some bytes. A "no" costs nothing. */
    public synchronized boolean mayHaveGroupOver(long limitBytes) {
        if (mostBytes > limitBytes) {
            mostBytes = groups.tailMap(RESTORED).values().stream()
                    .filter(group -> group.keeper != null && !group.keeper.isHold())
                    .mapToLong(group -> group.bytes)
                    .reduce(0, Math::max);
        }
        return mostBytes > limitBytes;
    }

    /** Returns all that is in the list and is not set aside. */
    public synchronized Amount amount() {
        return new Amount(versions, bytes);
    }

    /** Writes the pages that are being filled, and returns what the checkpoint must keep. */
    public synchronized byte[] freeze() throws IOException {
        requireWhole();
        for (PinnedPage page : open) {
            write(page);
        }
        Encoder out = new Encoder().bytes(file.freeze());
        pages().forEach(page -> out.number(page.id).number(page.versions).number(page.bytes));
        return out.toBytes();
    }

    /** Returns the file, which a checkpoint syncs and commits. */
    public ShadowFile file() {
        return file;
    }

    /** Describes every page and record. */
    public synchronized void dump(Consumer<String> line) throws IOException {
        line.accept("pinned list: " + pages().mapToLong(page -> page.versions).sum() + " records");
        for (PinnedPage page : pages().toList()) {
            write(page);
            line.accept("  page " + page.id);
            read(page, op -> line.accept("    id=" + op.transactionId + " " + op));
        }
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    private PinnedPage startPage(PinnedGroup group, Wait wait) {
        PinnedPage page = new PinnedPage(file.allocate(), wait.key);
        page.open = new Encoder();
        page.isBrief = wait.keeper != null
                && !wait.keeper.isHold()
                && group.bytes < bytes
                && group.startedPages++ < BRIEF_PAGES;
        open.add(page);
        group.add(page);
        group.lanes.put(wait.lane, page);
        asidePages += Wait.isAside(wait.key) ? 1 : 0;
        return page;
    }

    private void count(PinnedGroup group, PinnedPage page, Wait wait, MvccOp op) {
        long size = op.has(MvccOp.ENDS) ? op.endedSizeBytes : 0;
        group.versions++;
        group.bytes += size;
        noteSize(group);
        page.dropVersion = Math.min(page.dropVersion, wait.dropVersion);
        if (wait.until != null && (page.keptUntil == null || wait.until.compareInLine(page.keptUntil) < 0)) {
            page.keptUntil = wait.until;
        }
        if (!Wait.isAside(wait.key)) {
            versions++;
            bytes += size;
        } else if (wait.aborted) {
            lowestAsideAbort = Math.min(lowestAsideAbort, op.transactionId);
            highestAsideAbort = Math.max(highestAsideAbort, op.transactionId);
        }
    }

    private void noteSize(PinnedGroup group) {
        if (group.keeper != null && !group.keeper.isHold()) {
            mostBytes = Math.max(mostBytes, group.bytes);
        }
    }

    private void dissolve(long key, Picture view) {
        PinnedGroup group = Objects.requireNonNull(groups.remove(key));
        Keeper ended = group.keeper;
        Keeper heir = ended == null ? null : view.like(ended).heirOf(ended);
        PinnedGroup inherited = null;
        for (PinnedPage page : group.pages) {
            if (ended != null && heir != null && page.isKeptBy(heir, ended)) {
                inherited = inherited != null ? inherited : group(heir.key(), heir);
                page.key = heir.key();
                inherited.add(page);
                noteSize(inherited);
            } else {
                makeDue(page);
            }
        }
    }

    private void release(long key, Predicate<PinnedPage> matches) {
        PinnedGroup group = Objects.requireNonNull(groups.get(key));
        group.remove(matches).forEach(this::makeDue);
        if (group.pages.isEmpty()) {
            groups.remove(key);
        }
    }

    private void makeDue(PinnedPage page) {
        due.add(page);
        unfinished.incrementAndGet(page.key);
    }

    /** Runs a change to the groups, which must happen whole. */
    private void change(Runnable change) {
        lastGroup = null;
        try {
            change.run();
        } catch (RuntimeException | Error e) {
            broken = e;
            throw e;
        }
    }

    private void requireWhole() throws IOException {
        if (broken != null) {
            throw new IOException("a change to the pinned list failed halfway: " + broken, broken);
        }
    }

    private void finishFilling(PinnedPage page) throws IOException {
        write(page);
        openBytes -= page.open == null ? 0 : page.open.size();
        page.open = null;
        open.remove(page);
    }

    private void write(PinnedPage page) throws IOException {
        if (page.unwritten && page.open != null) {
            file.write(page.id, page.pack(page.open));
            page.unwritten = false;
        }
    }

    private PinnedGroup group(long key, @Nullable Keeper keeper) {
        return groups.computeIfAbsent(key, absent -> {
            unreviewed.add(key);
            return new PinnedGroup(keeper);
        });
    }

    private Stream<PinnedPage> pages() {
        return Stream.concat(
                Stream.concat(taken.stream(), due.stream()),
                groups.values().stream().flatMap(group -> group.pages.stream()));
    }
}
