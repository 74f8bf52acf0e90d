/** Internal. The files whose records vacuum skips. */
@SuppressWarnings("module") // The modules above are built later.
module io.logvac.droppedfiles {
    requires io.logvac.io;

    exports io.logvac.droppedfiles to
            io.logvac,
            io.logvac.mvcc,
            io.logvac.workers;
}
