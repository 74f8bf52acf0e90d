package io.logvac.reclaim.appendonly;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.format.RecordFile;
import java.io.IOException;
import java.nio.file.Path;

/**
 * The ledger's own folder.
 *
 * @param fs the file system
 * @param dir the folder
 * @param ledgerId what the headers of its files carry as the store id
 */
public record LedgerFolder(FileSystem fs, Path dir, long ledgerId) {
    /** Reads a record file that must exist and be this ledger's. */
    Decoder read(String name, FileFormat format) throws IOException {
        Path path = dir.resolve(name);
        if (fs.kind(path) != FileSystem.Kind.FILE) {
            throw new DamagedFileException(path, "it is missing");
        }
        RecordFile file = RecordFile.read(fs, path, format);
        if (file.storeId() != ledgerId) {
            throw new DamagedFileException(path, "it belongs to another ledger");
        }
        return file.record();
    }

    void replace(String name, FileFormat format, Encoder record) throws IOException {
        fs.replace(dir.resolve(name), RecordFile.encode(format, ledgerId, record));
    }
}
