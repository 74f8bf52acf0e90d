package io.logvac.bench.systems;

import io.logvac.bench.machine.Programs;
import io.logvac.bench.machine.Scratch;
import io.logvac.bench.systems.rocks.Rocks;
import io.logvac.bench.systems.sql.InnoDb;
import io.logvac.bench.systems.sql.Postgres;
import io.logvac.bench.trial.Contestant;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The systems that logvac is measured against. */
public enum Peer {
    POSTGRES(Postgres.NAME, "apt-get install postgresql"),
    INNODB(InnoDb.NAME, "apt-get install mariadb-server"),
    ROCKSDB(Rocks.NAME, "its jar has no native library that loads here; use Linux on x86-64 or ARM64");

    /** What the results call it. */
    public final String title;
    /** What to do if it is missing. */
    public final String remedy;

    Peer(String title, String remedy) {
        this.title = title;
        this.remedy = remedy;
    }

    /** Returns the folders in which the servers are looked for: the {@code PATH}, then where Debian puts them. */
    public static List<Path> programFolders() throws IOException {
        List<Path> folders = new ArrayList<>(Programs.searchPath());
        folders.add(Path.of("/usr/sbin"));
        Path versions = Path.of("/usr/lib/postgresql");
        if (Files.isDirectory(versions)) {
            try (Stream<Path> each = Files.list(versions)) {
                each.sorted(Comparator.reverseOrder()).forEach(version -> folders.add(version.resolve("bin")));
            }
        }
        return folders;
    }

    /** Returns it, if it is installed. */
    public Optional<Contestant> find(Scratch scratch, List<Path> programFolders) {
        return switch (this) {
            case POSTGRES -> Postgres.find(scratch, programFolders);
            case INNODB -> InnoDb.find(scratch, programFolders);
            case ROCKSDB -> Rocks.find(scratch);
        };
    }
}
