package io.logvac.master.pack;

import io.logvac.Books;
import io.logvac.Packer;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.util.Comparator;
import java.util.NavigableMap;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.function.IntPredicate;

/** The books of all parts. Saved as those that are complete, one after another, in the checkpoint. Thread-safe. */
public final class Bookshelf {
    /** The sums over all complete books. */
    public static final class Totals {
        public long sizeBytes;
        public long usedBytes;
        public long endedBytes;
        public long endedLoggedBytes;

        /** The size of the dropped files, which are in no other sum. */
        public long droppedBytes;

        /** Whether all books are complete. */
        public boolean counted = true;
    }

    /** Those that are not complete or may have a thin region, so that an idle store looks at no other. */
    final Set<PartBooks> wanting =
            new ConcurrentSkipListSet<>(Comparator.comparingLong(books -> keyOf(books.fileId, books.part)));

    private final NavigableMap<Long, PartBooks> all = new ConcurrentSkipListMap<>();

    volatile Runnable onChange = () -> {};

    /** Takes the books that a checkpoint saved. */
    public Bookshelf(Decoder saved) throws IOException {
        while (saved.hasMore()) {
            PartBooks books = new PartBooks(this, saved.natural(), saved.natural());
            if (all.put(keyOf(books.fileId, books.part), books) != null) {
                throw saved.damaged("it has the books of file " + books.fileId + " twice");
            }
            books.read(saved);
        }
    }

    /** Does what {@link io.logvac.Packing#open} describes. */
    synchronized Books open(int fileId, int part, Packer packer) {
        if (fileId < 0 || part < 0) {
            throw new IllegalArgumentException(
                    "books need a file id and a part of 0 or more, but have " + fileId + " and " + part);
        }
        PartBooks books = all.get(keyOf(fileId, part));
        if (books == null) {
            books = new PartBooks(this, fileId, part);
            all.put(keyOf(fileId, part), books);
            books.recount();
        } else if (books.packer != null) {
            throw new IllegalStateException("the books of part " + part + " of file " + fileId + " are open already");
        }
        books.packer = packer;
        return books;
    }

    /** Sets what is called when some books have changed. It must not block. */
    public void setOnChange(Runnable listener) {
        onChange = listener;
    }

    /** Tells whether any part may have to be counted or packed. */
    public boolean hasWork() {
        return !wanting.isEmpty();
    }

    /** Discards the saved books that the host has not opened. */
    public void discardUnopened() {
        all.values().stream().filter(books -> books.packer == null).forEach(PartBooks::discard);
    }

    /** Returns what a checkpoint keeps. */
    public byte[] cut() {
        Encoder out = new Encoder();
        all.values().forEach(books -> books.write(out));
        return out.toBytes();
    }

    /** Adds up all books. */
    public Totals totals(IntPredicate isDropped) {
        Totals totals = new Totals();
        all.values().forEach(books -> books.addTo(totals, isDropped.test(books.fileId)));
        return totals;
    }

    /** Discards the books of a file that has been destroyed. */
    public void discardAll(int fileId) {
        all.subMap(keyOf(fileId, 0), true, keyOf(fileId, Integer.MAX_VALUE), true)
                .values()
                .forEach(PartBooks::discard);
    }

    void remove(PartBooks books) {
        // In this order, since books that are opened anew have the same key.
        if (books.equals(all.get(keyOf(books.fileId, books.part)))) {
            onChange.run();
            wanting.remove(books);
            all.remove(keyOf(books.fileId, books.part));
        }
    }

    private static long keyOf(int fileId, int part) {
        return (long) fileId << Integer.SIZE | part;
    }
}
