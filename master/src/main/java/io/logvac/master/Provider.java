package io.logvac.master;

import java.util.function.Consumer;
import io.logvac.io.FileSystem;
import io.logvac.Host;
import java.io.IOException;
import java.util.Optional;
import java.nio.file.Path;
import io.logvac.Status;
import io.logvac.Survey;
import io.logvac.Vacuum;
import io.logvac.VacuumProvider;
/** The service behind the static methods of the API. */
public final class Provider implements VacuumProvider {
    /** Creates it, for the service loader. */
    public Provider() {}

    @Override public Vacuum open(Request request, Host host) throws IOException { return RunningVacuum.open(request, host); }

    @Override public Optional<Status> publishedStatus(FileSystem fs, Path directory) throws IOException { return StatusFile.read(fs, directory); }

    @Override public Optional<Survey> survey(FileSystem fs, Path directory, Consumer<String> problem) throws IOException { return Surveyor.survey(fs, directory, problem); }
}
