package io.logvac.engine.collect;

import io.logvac.Vacuum;
import io.logvac.io.LittleEndian;
import java.io.IOException;
import java.util.Arrays;
import java.util.BitSet;

/**
 * The log record that says that vacuum has emptied some slots of a heap page, so that redo finds room where a later version
 * went. There is one for each page cleaned, so unlike an {@code EngineRecord} it is written in place. For one thread.
 *
 * <pre>
 *  0  the type, 4 (1)     1  file id (4)     5  page (4)     9  a bit for each slot, lowest first
 * </pre>
 */
public final class FreedSlots {
    private static final byte TYPE = 4;
    private static final int FILE = 1;
    private static final int PAGE = 5;
    private static final int SLOTS = 9;

    private final byte[] record;

    /** Creates a writer for pages of a size. */
    FreedSlots(int pageBytes) {
        record = new byte[SLOTS + pageBytes / Byte.SIZE];
    }

    public static boolean is(byte[] record) {
        return record.length > SLOTS && record[0] == TYPE;
    }

    public static int fileId(byte[] record) {
        return LittleEndian.getInt(record, FILE);
    }

    public static int page(byte[] record) {
        return LittleEndian.getInt(record, PAGE);
    }

    public static BitSet slots(byte[] record) {
        return BitSet.valueOf(Arrays.copyOfRange(record, SLOTS, record.length));
    }

    void log(Vacuum vacuum, int fileId, int page, BitSet slots) throws IOException {
        int length = SLOTS + (slots.length() + Byte.SIZE - 1) / Byte.SIZE;
        record[0] = TYPE;
        LittleEndian.putInt(record, FILE, fileId);
        LittleEndian.putInt(record, PAGE, page);
        Arrays.fill(record, SLOTS, length, (byte) 0);
        for (int slot = slots.nextSetBit(0); slot >= 0; slot = slots.nextSetBit(slot + 1)) {
            record[SLOTS + (slot >>> 3)] |= (byte) (1 << (slot & 7));
        }
        vacuum.log(record, 0, length);
    }
}
