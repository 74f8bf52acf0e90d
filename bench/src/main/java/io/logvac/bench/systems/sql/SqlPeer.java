package io.logvac.bench.systems.sql;

import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.Workload;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;

/** A peer that is a server. */
abstract class SqlPeer implements Contestant {
    @Override
    public final Map<String, String> describe(Workload workload) throws IOException {
        return withVersion(settings(workload));
    }

    @Override
    public final Map<String, String> describe(Load load) throws IOException {
        return withVersion(steadySettings());
    }

    abstract String version() throws IOException;

    abstract Map<String, String> settings(Workload workload);

    abstract Map<String, String> steadySettings();

    private Map<String, String> withVersion(Map<String, String> settings) throws IOException {
        Map<String, String> all = new LinkedHashMap<>(Map.of("version", version()));
        all.putAll(settings);
        return all;
    }
}
