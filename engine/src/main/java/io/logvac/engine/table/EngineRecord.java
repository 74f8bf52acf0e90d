package io.logvac.engine.table;

import io.logvac.Vacuum;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;

/**
 * The engine's own log records, as {@link Encoder} writes them: a type, the file id, and the other components in order.
 * Writes to rows are not among them: they are logvac's MVCC records, with the value as the redo image.
 * Type 4 is vacuum's {@code FreedSlots}.
 */
public sealed interface EngineRecord {
    int fileId();

    /** Type 1: a file id has been given out. */
    record FileReserved(int fileId) implements EngineRecord {}

    /** Type 2. */
    record TableCreated(int fileId, long creator, String name) implements EngineRecord {}

    /** Type 3. */
    record TableDropped(int fileId, long dropper) implements EngineRecord {}

    /** Type 5: a compaction has given up its copy, which the last checkpoint may still have it go on with. */
    record CopyAbandoned(int fileId) implements EngineRecord {}

    /** Type 6: packing or shelving has moved a version, which has this mark, and its index entry leads to the new place. */
    record VersionMoved(int fileId, long from, long to, long deleter, boolean superseded) implements EngineRecord {}

    /** Type 7: the build of an index has begun. What writers log for it counts only once a checkpoint has it complete. */
    record IndexBegun(int fileId) implements EngineRecord {}

    /** Type 8: writers no longer keep an index up to date. */
    record IndexDropped(int fileId) implements EngineRecord {}

    static EngineRecord read(Decoder in) throws IOException {
        return switch (in.number(1, 8)) {
            case 1 -> new FileReserved(in.natural());
            case 2 -> new TableCreated(in.natural(), in.number(), in.text());
            case 3 -> new TableDropped(in.natural(), in.number());
            case 5 -> new CopyAbandoned(in.natural());
            case 6 -> new VersionMoved(in.natural(), in.number(), in.number(), in.number(), in.flag());
            case 7 -> new IndexBegun(in.natural());
            case 8 -> new IndexDropped(in.natural());
            default -> throw in.damaged("a record of freed slots is cut short");
        };
    }

    default void logTo(Vacuum vacuum) throws IOException {
        logTo(vacuum, new Encoder());
    }

    /** Does the same with a buffer that the caller uses again. */
    default void logTo(Vacuum vacuum, Encoder out) throws IOException {
        out.clear();
        if (this instanceof TableCreated created) {
            out.number(2).number(fileId()).number(created.creator).text(created.name);
        } else if (this instanceof TableDropped dropped) {
            out.number(3).number(fileId()).number(dropped.dropper);

        } else if (this instanceof VersionMoved moved) {
            out.number(6)
                    .number(fileId())
                    .number(moved.from)
                    .number(moved.to)
                    .number(moved.deleter)
                    .flag(moved.superseded);
        } else if (this instanceof CopyAbandoned) {
            out.number(5).number(fileId());
        } else if (this instanceof IndexBegun) {
            out.number(7).number(fileId());
        } else if (this instanceof IndexDropped) {
            out.number(8).number(fileId());
        } else {
            out.number(1).number(fileId());
        }
        vacuum.log(out.toBytes(), 0, out.size());
    }
}
