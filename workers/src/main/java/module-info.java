/** Internal. The workers, which turn blocks of log into batches of dead versions. */
// The modules above are built later, and a dependency has no descriptor.
@SuppressWarnings({"module", "requires-automatic"})
module io.logvac.workers {
    requires io.logvac.droppedfiles;
    requires io.logvac.io;
    requires io.logvac.mvcc;
    requires io.logvac.wal;
    requires org.agrona;
    requires org.jctools.core;
    requires org.lz4.java;

    exports io.logvac.workers to
            io.logvac;
}
