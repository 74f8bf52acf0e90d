package io.logvac.wal;

import java.util.Arrays;
import java.util.HexFormat;

/** What an MVCC record says. A reader fills the same one again for each record, so it is valid until the next. */
public final class MvccOp {
    /** A flag: the write made the version at {@link #created}. */
    public static final int CREATES = 1;

    /** A flag: the write ended the version at {@link #ended}. */
    public static final int ENDS = 2;

    /** A flag: a newer version replaces the one that ended. */
    public static final int SUPERSEDES = 4;

    /** A flag: the record repeats an earlier one for a copied version, and says nothing about its transaction. */
    public static final int RELOGGED = 16;

    /** A flag beside {@link #RELOGGED}: the record is repeated only for a cursor, and vacuum has had the original. */
    public static final int CARRIED = 32;

    /** A flag beside {@link #RELOGGED}: the write was aborted or taken back. Its id is no place in commit order. */
    public static final int UNDONE = 64;

    /** The writer's MVCC id. */
    public long transactionId;

    public int fileId;
    public int flags;
    public long created;
    public long ended;
    public long endedInserter;
    public int endedSizeBytes;

    /** The array that holds the undo image: the host's own bytes for the row. */
    public byte[] key = {};

    public int keyOffset;
    public int keyLength;

    /** Creates an empty one. */
    public MvccOp() {}

    /** Tells whether a flag is set. */
    public boolean has(int flag) {
        return (flags & flag) != 0;
    }

    /** Returns the id that the watermark must pass before the record is garbage; 0 if it is that already. */
    public long awaitedId() {
        return has(UNDONE) ? 0 : transactionId;
    }

    /** Returns a copy of the key. */
    public byte[] copyKey() {
        return Arrays.copyOfRange(key, keyOffset, keyOffset + keyLength);
    }

    @Override
    public String toString() {
        return (has(UNDONE) ? "undone " : "") + "file=" + fileId
                + (has(CREATES) ? " creates=" + created : "")
                + (has(ENDS) ? (has(SUPERSEDES) ? " supersedes=" : " deletes=") + ended + " of=" + endedInserter : "")
                + " key=" + HexFormat.of().formatHex(key, keyOffset, keyOffset + Math.min(keyLength, 32))
                + (keyLength > 32 ? "..." : "");
    }
}
