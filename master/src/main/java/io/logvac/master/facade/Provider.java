package io.logvac.master.facade;

import io.logvac.Host;
import io.logvac.Status;
import io.logvac.Survey;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.VacuumProvider;
import io.logvac.VacuumRuntime;
import io.logvac.io.FileSystem;
import io.logvac.master.checkpoint.Surveyor;
import io.logvac.master.observe.StatusFile;
import io.logvac.master.runtime.SharedRuntime;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;

/** The service behind the static methods of the API. */
public final class Provider implements VacuumProvider {
    /** Creates it, for the service loader. */
    public Provider() {}

    @Override
    public Vacuum open(Request request, Host host) throws IOException {
        return RunningVacuum.open(request, host);
    }

    @Override
    public Optional<Status> publishedStatus(FileSystem fs, Path directory) throws IOException {
        return StatusFile.read(fs, directory);
    }

    @Override
    public Optional<Survey> survey(FileSystem fs, Path directory, Consumer<String> problem) throws IOException {
        return Surveyor.survey(fs, directory, problem);
    }

    @Override
    public VacuumRuntime startRuntime(VacuumConfig limits, FileSystem fs, Path folder) throws IOException {
        return SharedRuntime.start(limits, fs, folder, RecordLinkage::forget);
    }
}
