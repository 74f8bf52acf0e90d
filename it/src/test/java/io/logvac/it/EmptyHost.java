package io.logvac.it;

import io.logvac.Garbage;
import io.logvac.Host;
import java.io.IOException;

/** A host that stores nothing, for tests of the collector's own costs and limits. */
public class EmptyHost implements Host {
    @Override
    public void vacuum(Garbage garbage) {}

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        return new byte[0];
    }
}
