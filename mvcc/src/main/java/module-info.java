/** Internal. Who sees what, and so which versions are dead. */
@SuppressWarnings("module") // The modules above are built later.
module io.logvac.mvcc {
    requires io.logvac.droppedfiles;
    requires io.logvac.io;
    requires io.logvac.wal;

    exports io.logvac.mvcc to
            io.logvac,
            io.logvac.workers;
}
