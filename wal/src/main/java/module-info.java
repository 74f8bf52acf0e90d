/** Internal. The write-ahead log. */
// The modules above are built later, and a dependency has no descriptor.
@SuppressWarnings({"module", "requires-automatic"})
module io.logvac.wal {
    requires io.logvac.io;
    requires org.agrona;
    requires org.jctools.core;
    requires org.lz4.java;

    exports io.logvac.wal to
            io.logvac,
            io.logvac.mvcc,
            io.logvac.vacuumdata,
            io.logvac.workers;
}
