package io.logvac;

import java.io.IOException;

/** What a {@link Packer} works with. It is valid during that call, and on its thread. */
public interface Mover {
    /** The host's own work on a move. */
    @FunctionalInterface
    interface Step {
        /** Does it. */
        void run() throws IOException;
    }

    /**
     * Tells whether a version may move; a deleter of 0 is none. It may not while its inserter or deleter is open or has
     * aborted, nor once it is dead. logvac comes back to the region when that has been settled.
     */
    boolean mayMove(long inserter, long deleter);

    /**
     * Moves a version that {@link #mayMove may}. The caller keeps writers and vacuum away from it, from reading its deleter
     * until this returns. If it has a deleter, vacuum gets it a second time, under its new locator, and never before {@code
     * step} has returned. A host with a log of its own calls {@link Vacuum#sync} before the move can become durable there.
     *
     * <p>What keeps its locator, such as an index entry, moves without this call.
     *
     * @param locator where it goes
     * @param superseded whether its deleter replaced it, and did not delete the row
     * @param step puts it there and takes it from its old place, both or neither, also after a crash; it is brief, since
     *     the workers may wait for it, and calls nothing here
     * @throws IllegalArgumentException if it may not move
     */
    void move(byte[] key, long locator, long inserter, long deleter, boolean superseded, Step step) throws IOException;

    /**
     * Charges some I/O to the limit, waits while that is spent, and {@link DiskView#keepRoom keeps room} on the disk. The
     * host calls it every few pages, holding no lock.
     *
     * @return false if the host is to return now; it gets the region again later
     */
    boolean proceed(long doneBytes) throws IOException;
}
