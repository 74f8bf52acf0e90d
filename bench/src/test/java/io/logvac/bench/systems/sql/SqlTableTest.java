package io.logvac.bench.systems.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.logvac.bench.machine.Scratch;
import io.logvac.bench.systems.Peer;
import io.logvac.bench.trial.Contestant;
import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The check that ends a steady run, on a real PostgreSQL, where a snapshot stands in for that of its ANALYZE. */
@Timeout(180)
class SqlTableTest {
    private static final Load LOAD = Load.random(0);
    private static final String VACUUMS = "SELECT vacuum_count FROM pg_stat_user_tables WHERE relname = 't'";

    @Test
    void garbageThatStaysFailsTheCheckAndGarbageThatIsKeptForAMomentDoesNot() throws Exception {
        // Not in a folder of the test's own, which the server's user could not enter.
        try (Scratch scratch = new Scratch(Path.of(System.getProperty("java.io.tmpdir")))) {
            Optional<Contestant> postgres = Peer.POSTGRES.find(scratch, Peer.programFolders());
            assumeTrue(postgres.isPresent(), "PostgreSQL is not installed");
            try (SqlTable table = (SqlTable)
                            postgres.get().open(LOAD, scratch.newFolder().path());
                    SqlConnection watcher = table.server().connect()) {
                table.load(LOAD, new RowContent());
                LoadedTable.Reader reader = table.snapshot();
                try (LoadedTable.Client client = table.connect()) {
                    client.update(LOAD.keyOf(0), value -> value[0]++);
                }
                assertThat(table.collectsDownTo(LOAD.rows())).isFalse();

                long before = watcher.number(VACUUMS);
                FutureTask<Boolean> check = new FutureTask<>(() -> table.collectsDownTo(LOAD.rows()));
                new Thread(check).start();
                awaitVacuums(watcher, before + 1, check);
                reader.close();
                assertThat(check.get()).isTrue();
            }
        }
    }

    private static void awaitVacuums(SqlConnection watcher, long count, FutureTask<?> check) throws IOException {
        while (!check.isDone() && watcher.number(VACUUMS) < count) {
            Thread.onSpinWait();
        }
    }
}
