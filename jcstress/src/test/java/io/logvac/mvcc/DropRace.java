package io.logvac.mvcc;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import io.logvac.droppedfiles.DroppedFile;
import io.logvac.droppedfiles.DroppedFiles;
import io.logvac.droppedfiles.Handshake;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A worker enters a file, and stays in it, while the file is dropped and the reaper asks whether it may go. */
@JCStressTest
@Outcome(id = "true, false", expect = ACCEPTABLE, desc = "The worker is in the file, and the reaper waits.")
@Outcome(id = "false, true", expect = ACCEPTABLE, desc = "The worker skips the file, which is destroyed.")
@Outcome(id = "false, false", expect = ACCEPTABLE, desc = "The worker skips the file, and the reaper tries later.")
@Outcome(id = "true, true", expect = FORBIDDEN, desc = "The file is destroyed with a worker in it.")
@State
public class DropRace {
    private static final DroppedFile FILE = new DroppedFile(7, 3, 1, 2, 0, false);

    private final DroppedFiles table;

    public DropRace() {
        try {
            table = DroppedFiles.open(NoDisk.FILES, NoDisk.PATH, 1, 4096, new byte[0], new Handshake(1));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Actor
    public void worker(ZZ_Result result) {
        table.handshake().enter(0, FILE.fileId());
        result.r1 = table.droppedBelow(FILE.fileId()) <= FILE.creator();
    }

    @Actor
    public void dropperAndReaper(ZZ_Result result) {
        table.register(FILE);
        result.r2 = table.isClearOfWorkers(FILE);
    }
}
