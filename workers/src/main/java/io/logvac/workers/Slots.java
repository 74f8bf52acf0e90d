package io.logvac.workers;

/** The right to run jobs, where stores share their workers. Thread-safe, and allocates nothing. */
public interface Slots {
    /** Takes the right to one job, or returns false and joins the queue. The master is woken when its turn has come. */
    boolean tryTake();

    /** Gives back the right to one job. */
    void giveBack();

    /** Leaves the queue, and passes on a turn that has come. */
    void withdraw();

    /** Returns how many jobs one store may have at once. */
    int most();

    /** Returns the memory in which one job may sort. */
    long sortBytes();
}
