package io.logvac;

import java.io.IOException;

/**
 * The host's side of {@link Packing}, for one part of a file. One call runs at a time in a store, beside readers, writers
 * and {@link Host#vacuum}, and none once the file may be destroyed. One that throws is tried again, ever more seldom.
 */
@FunctionalInterface
public interface Packer {
    /**
     * Moves versions so that a region takes less space, frees what that empties, and notes both in the {@link Books}. It
     * may do nothing, where it finds no gain.
     *
     * @return false if the part cannot be packed for now, as while it is being copied
     */
    boolean pack(long region, Mover mover) throws IOException;

    /**
     * Enters what the part holds in books that are not complete. They are when it returns, unless {@link Mover#proceed}
     * has stopped it; it is then called again, to go on.
     */
    default void count(Mover mover) throws IOException {}
}
