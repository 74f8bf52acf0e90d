package host;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.Setting;
import io.logvac.Transaction;
import io.logvac.Vacuum;
import io.logvac.VacuumConfig;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import io.logvac.io.LocalFileSystem;
import io.logvac.reclaim.FileSpace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;

/** Writes three extents of 1 MiB to the file {@code data}, and has vacuum free the middle one. */
public final class Main implements Host {
    private static final int EXTENT_BYTES = 1 << 20;

    private volatile FileSpace space;

    public static void main(String[] arguments) throws IOException {
        Path folder = Path.of(arguments[0]);
        Path data = folder.resolve("data");
        VacuumConfig config = VacuumConfig.defaults().with(Setting.JMX, true);
        Main host = new Main();
        try (Vacuum vacuum = Vacuum.builder(folder).config(config).open(host);
                FileHandle file = new LocalFileSystem().open(data, FileSystem.Mode.CREATE)) {
            host.space = vacuum.space().manage(data, 0);
            byte[] ones = new byte[EXTENT_BYTES];
            Arrays.fill(ones, (byte) 1);
            for (int i = 0; i < 3; i++) {
                file.write(host.space.allocate(EXTENT_BYTES), ones, 0, EXTENT_BYTES);
            }
            file.sync();
            try (Transaction transaction = vacuum.begin("delete")) {
                // The key is long enough for the log to compress it.
                transaction.log(Change.delete(1, new byte[4096], EXTENT_BYTES, Change.BEFORE_ALL, EXTENT_BYTES));
                transaction.commit();
            }
            vacuum.collect();
            vacuum.releaseSpace();
            vacuum.status();
        }
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        for (int i = 0; i < garbage.size(); i++) {
            space.free(garbage.locator(i), EXTENT_BYTES);
        }
    }

    @Override
    public byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        return new byte[0];
    }
}
