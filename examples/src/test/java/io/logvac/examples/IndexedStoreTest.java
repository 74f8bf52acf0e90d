package io.logvac.examples;

import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;

/** A host with a secondary index passes the suite. */
class IndexedStoreTest extends HostContract {
    @Override
    protected Subject open(Setup setup) throws IOException {
        return new IndexedStore().open(setup);
    }
}
