package io.logvac.testkit;

import static io.logvac.testkit.Rig.TABLE;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Assumptions;

/** The host does what a job says, also when jobs come twice or out of order. */
final class JobChecks {
    private JobChecks() {}

    static void abort(Rig rig) throws IOException {
        rig.commit(TABLE, "updated", "old");
        rig.commit(TABLE, "deleted", "old");
        Subject.Writer writer = rig.host().write();
        writer.put(TABLE, "inserted", "new");
        writer.put(TABLE, "updated", "new");
        rig.drain();
        writer.abort();
        rig.drain();
        rig.expectStoredAtRest(2, Advice.ABORTED_INSERT);
        Subject.Writer deleter = rig.host().write();
        deleter.delete(TABLE, "deleted");
        rig.drain();
        deleter.abort();
        rig.drain();
        rig.expectStoredAtRest(2, Advice.ABORTED_TOMBSTONE);
        rig.restart();
        rig.drain();
        rig.expectNow(TABLE, "inserted", null, Advice.ABORTED_INSERT);
        rig.expectNow(TABLE, "deleted", "old", Advice.ABORTED_DELETE);
        rig.expectNow(TABLE, "updated", "old", Advice.ABORTED_DELETE);
        rig.expectStored(2, Advice.ABORTED_INSERT);
    }

    static void repeatedRemoval(Rig rig) throws IOException {
        rig.commit(TABLE, "row", "first");
        rig.commit(TABLE, "row", null);
        rig.vacuumWithoutCredit();
        rig.commit(TABLE, "row", "second");
        rig.repeatJobs();
        rig.expectNow(TABLE, "row", "second", Advice.REPEAT);
        rig.expectStored(1, Advice.LEAK);
    }

    static void repeatedUndelete(Rig rig) throws IOException {
        rig.commit(TABLE, "row", "value");
        rig.commit(TABLE, "garbage", "value");
        rig.drain();
        rig.commit(TABLE, "garbage", null);
        Subject.Writer aborted = rig.host().write();
        aborted.delete(TABLE, "row");
        aborted.abort();
        rig.vacuumWithoutCredit();
        try (Subject.Reader keepsTheVersion = rig.host().read()) {
            rig.commit(TABLE, "row", null);
            rig.repeatJobs();
            rig.expect(keepsTheVersion, TABLE, "row", "value", Advice.LOST);
            rig.expectNow(TABLE, "row", null, Advice.REPEATED_UNDELETE);
        }
    }

    static void tombstone(Rig rig) throws IOException {
        rig.commit(TABLE, "row", "first");
        rig.commit(TABLE, "row", "second");
        rig.putJobsOff();
        rig.commit(TABLE, "row", null);
        rig.drainAllButWhatIsPutOff();
        rig.expectNow(TABLE, "row", null, Advice.TOMBSTONE);
        rig.repeatJobs();
        rig.expectStored(0, Advice.LEAK);
    }

    static void drop(Rig rig) throws IOException {
        rig.commit(TABLE, "row", "stays");
        rig.commit(2, "row", "old");
        Subject.Writer aborted = rig.host().write();
        aborted.drop(TABLE);
        aborted.abort();
        try (Subject.Reader reader = rig.host().read()) {
            rig.commit(2, "row", "new");
            Subject.Writer dropper = rig.host().write();
            dropper.drop(2);
            dropper.commit();
            rig.drain();
            rig.expect(reader, 2, "row", "old", Advice.EARLY_DROP);
        }
        rig.drain();
        rig.expectNow(TABLE, "row", "stays", Advice.EARLY_DROP);
        rig.expectStored(1, Advice.DROP);
    }

    static void savepoint(Rig rig) throws IOException {
        for (String key : List.of("updated", "deleted", "both")) {
            rig.commit(TABLE, key, "old");
        }
        Subject.Writer writer = rig.host().write();
        writer.put(TABLE, "both", "before");
        Optional<Subject.Savepoint> savepoint = writer.savepoint();
        if (savepoint.isEmpty()) {
            writer.abort();
            Assumptions.abort("the host has no savepoints");
        }
        for (String key : List.of("updated", "inserted", "both")) {
            writer.put(TABLE, key, "after");
        }
        writer.delete(TABLE, "deleted");
        rig.drain();
        savepoint.orElseThrow().rollBack();
        writer.put(TABLE, "later", "new");
        writer.commit();
        rig.drain();
        rig.expectRows(Map.of("updated", "old", "deleted", "old", "both", "before", "later", "new"), Advice.SAVEPOINT);
        rig.expectStored(4, Advice.SAVEPOINT);
    }
}
