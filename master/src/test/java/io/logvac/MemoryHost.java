package io.logvac;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;

/** A host whose versions are in a map, which each checkpoint saves whole. Keys are numbers. Thread-safe. */
final class MemoryHost implements Host {
    static final int VERSION_BYTES = 100;

    record Version(int fileId, int key, long inserter, long deleter) {
        Version endedBy(long id) {
            return new Version(fileId, key, inserter, id);
        }
    }

    @FunctionalInterface
    interface Hook {
        void before(Garbage garbage) throws IOException;
    }

    record Parked(long inserter, long deleter, long seenBefore) {}

    final List<Parked> parked = new CopyOnWriteArrayList<>();
    volatile boolean failsToPark;
    final List<Integer> destroyed = new CopyOnWriteArrayList<>();
    final List<Integer> batchFiles = new CopyOnWriteArrayList<>();
    final Set<Long> committedInOwnLog = new HashSet<>();
    volatile Hook hook = garbage -> {};
    volatile boolean failsToDestroy;
    volatile long unwrittenBytes;
    boolean crashed;
    private volatile long askedAtNanos = System.nanoTime();

    private final TreeMap<Long, Version> versions = new TreeMap<>();
    private Vacuum vacuum;

    @Override
    public long unwrittenBytes() {
        return unwrittenBytes;
    }

    static int keyOf(byte[] key) {
        return ByteBuffer.wrap(key).getInt();
    }

    /** Inserts or replaces a row, or deletes it. Places are used again. */
    synchronized void write(Transaction writer, int fileId, int key, boolean creates) throws IOException {
        Outcomes now = vacuum.outcomes();
        Change.Ended ended = null;
        long free = 0;
        for (Map.Entry<Long, Version> place : versions.entrySet()) {
            Version old = place.getValue();
            free += place.getKey() == free ? 1 : 0;
            if (old.fileId == fileId
                    && old.key == key
                    && !now.hasAborted(old.inserter)
                    && (old.deleter == 0 || now.hasAborted(old.deleter))) {
                ended = new Change.Ended(place.getKey(), old.inserter, VERSION_BYTES, creates);
            }
        }
        byte[] keyBytes = ByteBuffer.allocate(Integer.BYTES).putInt(key).array();
        Change change = new Change(fileId, keyBytes, creates ? free : Change.NOWHERE, ended, new byte[0]);
        writer.log(change);
        redo(writer.id(), change);
    }

    synchronized List<Version> versions() {
        return List.copyOf(versions.values());
    }

    /** Returns the inserter of each row that a snapshot sees. */
    synchronized Map<Integer, Long> read(Snapshot snapshot) {
        return versions.values().stream()
                .filter(version -> snapshot.sees(version.inserter, version.deleter))
                .collect(Collectors.toMap(Version::key, Version::inserter));
    }

    @Override
    public void vacuum(Garbage garbage) throws IOException {
        hook.before(garbage);
        batchFiles.add(garbage.fileId());
        synchronized (this) {
            for (int i = 0; i < garbage.size(); i++) {
                Version found = versions.get(garbage.locator(i));
                if (found == null || found.inserter != garbage.inserter(i) || found.key != keyOf(garbage.key(i))) {
                    continue;
                }
                if (garbage.action(i) == Garbage.Action.REMOVE_ABORTED) {
                    versions.remove(garbage.locator(i));
                } else if (found.deleter == garbage.deleter(i) && garbage.action(i) == Garbage.Action.UNDELETE) {
                    versions.put(garbage.locator(i), found.endedBy(0));
                } else if (found.deleter == garbage.deleter(i)) {
                    versions.remove(garbage.locator(i));
                }
            }
        }
    }

    @Override
    public void park(Versions kept, long seenBefore) throws IOException {
        if (failsToPark) {
            throw new IOException("the side index is busy");
        }
        for (int i = 0; i < kept.size(); i++) {
            parked.add(new Parked(kept.inserter(i), kept.deleter(i), seenBefore));
        }
    }

    @Override
    public synchronized byte[] checkpoint(Cut cut) throws IOException {
        cut.mark();
        Encoder out = new Encoder();
        versions.forEach((place, v) -> out.number(place)
                .number(v.fileId)
                .number(v.key)
                .number(v.inserter)
                .number(v.deleter));
        return out.toBytes();
    }

    @Override
    public synchronized void restore(Vacuum opened, byte[] root) throws IOException {
        vacuum = opened;
        for (Decoder in = new Decoder(Path.of("root"), root); in.hasMore(); ) {
            versions.put(in.number(), new Version(in.natural(), in.natural(), in.number(), in.number()));
        }
    }

    @Override
    public synchronized void redo(long id, Change change) {
        if (change.ended() != null) {
            versions.computeIfPresent(change.ended().locator(), (place, old) -> old.endedBy(id));
        }
        if (change.created() != Change.NOWHERE) {
            versions.put(change.created(), new Version(change.fileId(), keyOf(change.key()), id, 0));
        }
    }

    @Override
    public synchronized void destroy(int fileId) throws IOException {
        if (failsToDestroy) {
            throw new IOException("the file is busy");
        }
        versions.values().removeIf(version -> version.fileId == fileId);
        destroyed.add(fileId);
    }

    @Override
    public boolean hasCommitted(long id) {
        return committedInOwnLog.contains(id);
    }

    @Override
    public void recovered(boolean afterCrash) {
        crashed = afterCrash;
    }

    @Override
    public boolean needsCheckpoint() {
        askedAtNanos = System.nanoTime();
        return false;
    }

    /** Tells whether the background work has stopped asking, which it does ten times a second while it is awake. */
    boolean isLeftAlone() {
        return System.nanoTime() - askedAtNanos > 1_000_000_000;
    }
}
