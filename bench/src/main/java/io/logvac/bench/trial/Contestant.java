package io.logvac.bench.trial;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;

/** A system with its settings. */
public interface Contestant {
    /** Returns what the results call it. */
    String name();

    /** Returns its version and the settings for a workload. */
    Map<String, String> describe(Workload workload) throws IOException;

    /** Starts it with no data, in an empty folder. Between trials nothing of it runs. */
    Trial start(Workload workload, Path folder) throws IOException;

    /** Returns its version and the settings for a steady load. */
    Map<String, String> describe(Load load) throws IOException;

    /** Starts it in a folder that is empty, or is a copy of one that it has loaded. */
    LoadedTable open(Load load, Path folder) throws IOException;
}
