package io.logvac.bench.scenario;

import java.util.List;

/** What {@code bench} can be asked to run. */
public enum Scenario {
    DENSE,
    SPARSE,
    DELETE,
    LONG_READER,
    WORKERS,
    SPARSE_SCALING,
    DENSE_SCALING,
    ALLOCATION,
    YCSB,
    MICRO;

    public static final List<Scenario> DEFAULT = List.of(DENSE, SPARSE, DELETE, LONG_READER);
}
