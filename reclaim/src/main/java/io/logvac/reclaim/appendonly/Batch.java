package io.logvac.reclaim.appendonly;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.reclaim.range.Address;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Entries of one id, as a record: the id, 0 for those that are already unreachable; then for each entry whether its key
 * differs from the one before, the key if so, the offset, and the length, which is 0 for a whole file or folder.
 */
final class Batch {
    /** Receives entries. */
    @FunctionalInterface
    interface Visitor {
        void visit(String key, long offset, long lengthBytes) throws IOException;
    }

    static final long UNREACHABLE = 0;

    private static final int FULL_BYTES = 16 << 10;

    private final Encoder out = new Encoder();
    private String lastKey = "";

    Batch(long id) {
        out.number(id);
    }

    static long idOf(Path source, byte[] record) throws IOException {
        return new Decoder(source, record).number();
    }

    static void forEach(Path source, byte[] record, int folderCount, Visitor visitor) throws IOException {
        Decoder in = new Decoder(source, record);
        in.number();
        String key = "";
        while (in.hasMore()) {
            key = in.flag() ? HostFolders.readKey(in, folderCount) : key;
            long offset = in.number();
            long lengthBytes = in.number();
            if (key.isEmpty() || offset < 0 || lengthBytes < 0 || lengthBytes > Address.MAX_OFFSET - offset) {
                throw in.damaged("an entry is impossible");
            }
            visitor.visit(key, offset, lengthBytes);
        }
    }

    void add(String key, long offset, long lengthBytes) {
        boolean differs = !key.equals(lastKey);
        out.flag(differs);
        if (differs) {
            out.text(key);
            lastKey = key;
        }
        out.number(offset).number(lengthBytes);
    }

    boolean isFull() {
        return out.size() >= FULL_BYTES;
    }

    byte[] toBytes() {
        return out.toBytes();
    }
}
