package io.logvac.reclaim;

import java.io.IOException;

/** The ranges of one managed file. Thread-safe. */
public interface FileSpace {
    /**
     * Returns the offset of a range for the host to write: the lowest that fits among those that may still hold disk
     * blocks, else among all free ones, else the end. Its content is undefined. In a file whose ranges all have one
     * length, each lies a multiple of that length behind the header.
     *
     * @throws IllegalStateException if the file is being deleted, or is {@link Space#appendOnly append-only}
     */
    long allocate(long lengthBytes) throws IOException;

    /**
     * Gives back a range that is unreachable, and that no read is in. It is left alone until the next checkpoint is
     * durable. Does nothing if the file is being deleted.
     *
     * @throws IllegalArgumentException if any of it is not allocated, or in an append-only file not written yet;
     *     nothing is changed then
     */
    void free(long offset, long lengthBytes) throws IOException;

    /** Returns the end of the highest range that is in use or free; of an append-only file, its length when last looked at. */
    long end();

    /**
     * Returns the disk space behind the header that the file keeps once its pending punches are done, with no I/O. Unlike
     * the file system's own count it leaves out what is preallocated, and takes in the free ranges that no hole frees.
     */
    default long heldBytes() {
        return end();
    }

    /** Returns how much of a range is not allocated to the host, below {@link #end}; 0 if that is not known. */
    default long unusedBytes(long offset, long lengthBytes) throws IOException {
        return 0;
    }

    /** Visits, in order, every range between the header and {@link #end} that is not allocated to the host. */
    void forEachUnused(RangeVisitor visitor) throws IOException;
}
