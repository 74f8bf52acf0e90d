/** Gives bytes back to the file system: the ledgers, punching, deletion and compaction. */
// The modules above are built later, and a dependency has no descriptor.
@SuppressWarnings({"module", "requires-automatic"})
module io.logvac.reclaim {
    requires transitive io.logvac.io;
    requires org.agrona;

    exports io.logvac.reclaim;
    exports io.logvac.reclaim.compaction;
    exports io.logvac.reclaim.copyonwrite to
            io.logvac;
    exports io.logvac.reclaim.disk to
            io.logvac;
}
