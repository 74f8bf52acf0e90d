/** A log-driven garbage collector for MVCC storage engines. Start at {@link io.logvac.Vacuum}. */
@SuppressWarnings("requires-automatic") // A dependency has no descriptor.
module io.logvac {
    requires transitive io.logvac.io;
    requires transitive io.logvac.reclaim;
    requires HdrHistogram;
    requires io.logvac.droppedfiles;
    requires io.logvac.mvcc;
    requires io.logvac.vacuumdata;
    requires io.logvac.wal;
    requires io.logvac.workers;
    requires java.management;
    requires org.agrona;

    exports io.logvac;

    uses io.logvac.VacuumProvider;

    provides io.logvac.VacuumProvider with
            io.logvac.master.facade.Provider;
}
