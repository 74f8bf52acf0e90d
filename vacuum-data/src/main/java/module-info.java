/** Internal. The catalogue of the log's blocks. */
// The modules above are built later, and a dependency has no descriptor.
@SuppressWarnings({"module", "requires-automatic"})
module io.logvac.vacuumdata {
    requires io.logvac.io;
    requires io.logvac.wal;
    requires org.agrona;

    exports io.logvac.vacuumdata to
            io.logvac;
}
