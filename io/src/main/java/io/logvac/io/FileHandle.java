package io.logvac.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;

/**
 * An open file. All I/O is positional, so threads may share a handle. An interrupt neither closes it nor fails a call,
 * and stays pending for the caller. On the machine's own files, a read or write waits up to 30 s for memory, and a punch
 * for a descriptor.
 */
public interface FileHandle extends Closeable {
    /** Returns the path that the file was opened by. */
    Path path();

    /** Reads a range, and returns how many bytes it got: fewer than asked for only at the end of the file. */
    int read(long position, byte[] into, int offset, int length) throws IOException;

    /** Writes a whole range, extending the file if need be. After a failure any part of it may be written. */
    void write(long position, byte[] from, int offset, int length) throws IOException;

    /** Makes the file's content, length and holes durable. After a failure, unsynced changes may be lost for good. */
    void sync() throws IOException;

    /** Returns the file's length. */
    long size() throws IOException;

    /** Cuts the file to a length, if it is longer. */
    void truncate(long size) throws IOException;

    /**
     * Makes a range read as zeros and returns its whole blocks to the file system. The length stays.
     *
     * @return false, with nothing changed, if the file system or the platform cannot punch holes
     */
    boolean punch(long position, long length) throws IOException;

    /** Returns the number of hard links to the file, or 1 if the platform does not say. */
    int linkCount() throws IOException;

    /** Reads a range that must exist. */
    default void readFully(long position, byte[] into, int offset, int length) throws IOException {
        if (read(position, into, offset, length) < length) {
            throw new DamagedFileException(path(), "it ends before byte " + (position + length));
        }
    }
}
