package io.logvac.examples;

import io.logvac.Hold;
import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/** A host with its own timestamps, its own log and a standing hold passes the suite. */
class StampedStoreTest extends HostContract {
    private final Map<Path, StampedStore.Storage> storages = new HashMap<>();

    @Override
    protected Subject open(Setup setup) throws IOException {
        Subject store = new StampedStore(storages.computeIfAbsent(setup.scratch(), first -> new StampedStore.Storage()))
                .open(setup);
        if (store.vacuum().findHold("retention").isEmpty()) {
            store.vacuum().hold("retention", Hold.Options.DURABLE);
        }
        return store;
    }
}
