package io.logvac.examples;

import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;

/** A host that asks a horizon and parks passes the same suite. */
class ParkingStoreTest extends HostContract {
    @Override
    protected Subject open(Setup setup) throws IOException {
        return new TinySubject(setup, new ParkingStore());
    }
}
