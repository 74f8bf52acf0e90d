package io.logvac;

import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * A check of a store that is too damaged to be opened, with what the host needs to check its own files likewise.
 *
 * @param storeId what {@link Vacuum#storeId} would return
 * @param root what {@link Host#restore} would get
 */
@SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
public record Survey(long storeId, byte[] root) {
    /**
     * Checks every checksum of the collector's files without recovering them, and reports each problem. It changes
     * nothing and takes no lock; no program may have the store open.
     *
     * @return nothing if the checkpoint itself is damaged, in which case only the files' headers were checked
     */
    public static Optional<Survey> of(FileSystem fs, Path directory, Consumer<String> problem) throws IOException {
        return VacuumProvider.find().survey(fs, directory, problem);
    }
}
