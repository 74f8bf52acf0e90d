package io.logvac;

/** A batch of work in one file: versions, and what to do with each. */
public interface Garbage extends Versions {
    /** What to do with a version. */
    enum Action {
        /** Remove it: its deleter committed and nobody sees it. Match its locator, inserter and deleter. */
        REMOVE_DEAD,
        /** Remove it: its inserter aborted. Match its locator and inserter. */
        REMOVE_ABORTED,
        /** Keep it, and clear its delete mark: the deleter aborted. Match its locator, inserter and deleter. */
        UNDELETE
    }

    /** Returns what to do with a version. */
    Action action(int index);
}
