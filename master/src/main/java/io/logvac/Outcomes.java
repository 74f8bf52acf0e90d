package io.logvac;

/**
 * How all transactions stood at one moment. Immutable.
 *
 * <p>An aborted id is forgotten once vacuum has cleaned up after it. So take the outcomes first, and read the version
 * that they are to judge afterwards.
 */
public interface Outcomes {
    /** Tells whether a transaction had committed. */
    boolean hasCommitted(long id);

    /** Tells whether a transaction had aborted. One that had done neither was open, or had not begun. */
    boolean hasAborted(long id);

    /** Returns the lowest id that had not been given out. */
    long nextId();

    /**
     * Returns this moment's place in commit order, from 1: whoever has a place at least as high has seen all commits and
     * aborts that this has. Places start anew when the store is opened. A snapshot of a hold or of an id has the place 0,
     * which is before all others and says nothing of what it has seen.
     */
    default long commitOrder() {
        return 0;
    }
}
