package io.logvac.it.clock;

import io.logvac.Change;
import io.logvac.Garbage;
import io.logvac.Timeline;
import io.logvac.it.clock.Logged.Edit;
import io.logvac.it.clock.Logged.Row;
import io.logvac.it.clock.Logged.Version;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;

/** What follows from a log: the rows, the open writers, and the garbage. */
final class History {
    /** One thing for {@code Host.vacuum} to do. */
    record Target(Garbage.Action action, Row row, long locator, long inserter, long deleter) {
        boolean isSeenAt(long timestamp) {
            return action == Garbage.Action.REMOVE_DEAD && inserter <= timestamp && timestamp < deleter;
        }
    }

    static final class Writer {
        final long id;
        final List<Logged> standing = new ArrayList<>();
        final List<Edit> takenBack = new ArrayList<>();
        boolean prepared;

        Writer(long id) {
            this.id = id;
        }
    }

    final NavigableMap<Long, Writer> open = new TreeMap<>();
    /** The timestamp at which each dropped file went. */
    final Map<Integer, Long> dropped = new TreeMap<>();
    /** What vacuum must do in the end. */
    final Set<Target> due = new LinkedHashSet<>();
    /** What it may do besides, to no effect: clear a mark on a version that goes anyway. */
    final Set<Target> harmless = new HashSet<>();

    private final Map<Row, Version> newest = new HashMap<>();
    private final Map<Row, Long> locks = new HashMap<>();

    History(List<Logged> log) {
        log.forEach(this::apply);
    }

    boolean mayWrite(long writer, Row row) {
        return locks.getOrDefault(row, writer) == writer;
    }

    /** Returns the version of a row that a writer's next write would end, or null. */
    Version toEnd(long writer, Row row) {
        Version version = newest.get(row);
        for (Edit edit : editsOf(writer, row)) {
            version = edit.created() == Change.NOWHERE ? null : new Version(edit.created(), Timeline.OWN);
        }
        return version;
    }

    List<Edit> editsOf(long writer, Row row) {
        return open.getOrDefault(writer, new Writer(writer)).standing.stream()
                .map(Logged::edit)
                .filter(edit -> edit.row().equals(row))
                .toList();
    }

    void apply(Logged event) {
        switch (event.kind()) {
            case WRITE -> {
                writer(event).standing.add(event);
                locks.put(event.edit().row(), event.writer());
            }
            case ROLL_BACK -> {
                Writer writer = writer(event);
                writer.standing.removeIf(
                        write -> write.position() >= event.number() && writer.takenBack.add(write.edit()));
            }
            case PREPARE -> writer(event).prepared = true;
            case COMMIT -> commit(writer(event), event.number());
            case ABORT -> abort(writer(event));
            case DROP -> dropped.put(event.edit().row().file(), event.number());
            case RESTART ->
                List.copyOf(open.values()).stream()
                        .filter(writer -> !writer.prepared)
                        .forEach(this::abort);
        }
    }

    private Writer writer(Logged event) {
        return open.computeIfAbsent(event.writer(), Writer::new);
    }

    private void commit(Writer writer, long timestamp) {
        List<Edit> standing = writer.standing.stream().map(Logged::edit).toList();
        for (Edit edit : standing) {
            if (edit.ended() != null) {
                due.add(ending(Garbage.Action.REMOVE_DEAD, edit, timestamp, timestamp));
            }
            newest.compute(
                    edit.row(),
                    (row, old) -> edit.created() == Change.NOWHERE ? null : new Version(edit.created(), timestamp));
        }
        for (Edit edit : writer.takenBack) {
            List<Edit> ofRow = standing.stream()
                    .filter(other -> other.row().equals(edit.row()))
                    .toList();
            if (edit.created() != Change.NOWHERE
                    && ofRow.stream().noneMatch(other -> other.created() == edit.created())) {
                due.add(made(edit, writer));
            }
            if (edit.ended() != null
                    && ofRow.stream().noneMatch(other -> edit.ended().equals(other.ended()))) {
                boolean stays = edit.ended().inserter() != Timeline.OWN
                        || ofRow.stream()
                                .anyMatch(
                                        other -> other.created() == edit.ended().locator());
                (stays ? due : harmless).add(ending(Garbage.Action.UNDELETE, edit, timestamp, writer.id));
            }
        }
        end(writer);
    }

    private void abort(Writer writer) {
        writer.standing.forEach(write -> writer.takenBack.add(write.edit()));
        for (Edit edit : writer.takenBack) {
            if (edit.created() != Change.NOWHERE) {
                due.add(made(edit, writer));
            }
            if (edit.ended() != null && edit.ended().inserter() != Timeline.OWN) {
                due.add(ending(Garbage.Action.UNDELETE, edit, 0, writer.id));
            }
        }
        end(writer);
    }

    private void end(Writer writer) {
        open.remove(writer.id);
        locks.values().removeIf(owner -> owner == writer.id);
    }

    private static Target made(Edit edit, Writer writer) {
        return new Target(Garbage.Action.REMOVE_ABORTED, edit.row(), edit.created(), writer.id, 0);
    }

    private static Target ending(Garbage.Action action, Edit edit, long timestamp, long deleter) {
        long inserter = edit.ended().inserter();
        return new Target(
                action, edit.row(), edit.ended().locator(), inserter == Timeline.OWN ? timestamp : inserter, deleter);
    }
}
