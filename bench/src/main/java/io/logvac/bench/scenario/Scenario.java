package io.logvac.bench.scenario;

import java.util.List;

/** What {@code bench} can be asked to run. */
public enum Scenario {
    RANDOM,
    BEYOND,
    QUEUE,
    LOCK,
    ORDERS,
    DENSE,
    SPARSE,
    ADJACENT,
    DELETE,
    SCATTERED,
    INDEXED,
    LONG_READER,
    WORKERS,
    SPARSE_SCALING,
    DENSE_SCALING,
    ALLOCATION,
    COMPACTION,
    INSTANCES,
    YCSB,
    MICRO;

    public static final List<Scenario> DEFAULT = List.of(DENSE, SPARSE, DELETE, LONG_READER);

    /** Tells whether it is a steady load, which is plotted over time. */
    public boolean isSteady() {
        return this == RANDOM || this == BEYOND || this == QUEUE || this == LOCK || this == ORDERS;
    }
}
