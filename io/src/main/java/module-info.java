/** Files, time and threads as interfaces, with a real and a simulated form of each. */
// The modules above are built later, and a dependency has no descriptor.
@SuppressWarnings({"module", "requires-automatic"})
module io.logvac.io {
    requires transitive org.jspecify;
    requires org.agrona;
    requires org.jnrproject.ffi;

    // A host may leave these out. If they are there, they are resolved along with jnr-ffi, as all automatic modules
    // are.
    requires static chronicle.bytes;
    requires static chronicle.core;

    // jnr-ffi and Chronicle need these, but have no descriptors to say so.
    requires java.logging;
    requires java.management;
    requires java.naming;
    requires jdk.unsupported;
    requires org.objectweb.asm;
    requires org.slf4j;

    exports io.logvac.io;
    exports io.logvac.io.sim;
    exports io.logvac.io.codec to
            io.logvac.wal;
    exports io.logvac.io.format to
            io.logvac,
            io.logvac.droppedfiles,
            io.logvac.reclaim,
            io.logvac.vacuumdata,
            io.logvac.workers;

    // jnr-ffi implements the calls in a class loader of its own. No program can compile against the package.
    opens io.logvac.io.libc;
}
