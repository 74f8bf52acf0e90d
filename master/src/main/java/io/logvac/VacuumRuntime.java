package io.logvac;

import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;

/**
 * What many stores in one JVM share: the threads, the workers, the memory for sorting, the limit on I/O and the reserve.
 * Pass it to each with {@link VacuumConfig#withRuntime}. Thread-safe. Hosts do not implement it.
 *
 * <p>Stores take turns at the workers, and none gets the last free one if it has another. Each has an equal part of the
 * limit on I/O, and what the others leave. A store that stops or hangs holds up no other.
 */
public interface VacuumRuntime extends Closeable {
    /**
     * Starts a runtime on the machine's own files.
     *
     * @param limits its {@link Setting#WORKERS}, {@link Setting#SORT_BYTES}, {@link Setting#IO_BYTES_PER_SECOND} and {@link
     *     Setting#RESERVE_BYTES} are for all stores together. A store's own workers and I/O limit hold as well; its own sort
     *     memory and reserve do not. Other settings here are passed over
     * @param folder where the reserve is kept: on the stores' disk, and no store's own. With no reserve it is not touched
     * @throws io.logvac.io.StoreInUseException if another runtime has the folder
     */
    static VacuumRuntime start(VacuumConfig limits, Path folder) throws IOException {
        return start(limits, new LocalFileSystem(), folder);
    }

    /** Does the same with the reserve on another file system. */
    static VacuumRuntime start(VacuumConfig limits, FileSystem fs, Path folder) throws IOException {
        return VacuumProvider.find().startRuntime(limits, fs, folder);
    }

    /**
     * Ends the threads, and waits for them. The reserve stays, for the next start. A second call does nothing.
     *
     * @throws IllegalStateException if a store is still open on it; the runtime then goes on
     */
    @Override
    void close() throws IOException;
}
