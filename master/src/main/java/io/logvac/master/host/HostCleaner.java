package io.logvac.master.host;

import io.logvac.Garbage;
import io.logvac.Host;
import io.logvac.RemovalListener;
import io.logvac.workers.Targets;
import io.logvac.workers.Worker;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Passes a worker's batch to the host, and tells the listener what went. */
public final class HostCleaner implements Worker.Cleaner {
    private final Host host;
    private final @Nullable RemovalListener listener;

    private final MoveLock moves;

    public HostCleaner(Host host, @Nullable RemovalListener listener, MoveLock moves) {
        this.moves = moves;
        this.host = host;
        this.listener = listener;
    }

    @Override
    public void clean(Targets targets) throws IOException {
        Garbage garbage = new Batch(targets);
        // The listener hears first. If the job is cut short and the file then replaced by a copy, no job comes back to
        // a version that is gone already.
        for (int i = 0; listener != null && i < targets.size(); i++) {
            RemovalListener.Reason reason = switch (targets.kind(i)) {
                case SUPERSEDED -> RemovalListener.Reason.SUPERSEDED;
                case DELETED -> RemovalListener.Reason.DELETED;
                case ABORTED_INSERT -> RemovalListener.Reason.ABORTED;
                case ABORTED_DELETE -> null;
            };
            if (reason != null) {
                listener.versionRemoved(new RemovalListener.Removal(
                        targets.fileId(), garbage.key(i), targets.inserter(i), targets.deleter(i), reason));
            }
        }
        moves.awaitMove();
        host.vacuum(garbage);
        if (listener != null) {
            listener.batchRemoved(targets.fileId());
        }
    }

    @Override
    public void park(Targets targets, long seenBefore) throws IOException {
        host.park(new Batch(targets), seenBefore);
    }

    private record Batch(Targets targets) implements Garbage {
        @Override
        public int fileId() {
            return targets.fileId();
        }

        @Override
        public int size() {
            return targets.size();
        }

        @Override
        public void sortByLocator() {
            targets.sortByLocator();
        }

        @Override
        public void sortByKey() {
            targets.sortByKey();
        }

        @Override
        public Action action(int index) {
            Targets.Kind kind = targets.kind(index);
            return kind == Targets.Kind.ABORTED_INSERT
                    ? Action.REMOVE_ABORTED
                    : kind == Targets.Kind.ABORTED_DELETE ? Action.UNDELETE : Action.REMOVE_DEAD;
        }

        @Override
        public long locator(int index) {
            return targets.locator(index);
        }

        @Override
        public long inserter(int index) {
            return targets.inserter(index);
        }

        @Override
        public long deleter(int index) {
            return targets.deleter(index);
        }

        @Override
        public int sizeBytes(int index) {
            return targets.sizeBytes(index);
        }

        @Override
        public byte[] keys() {
            return targets.keys();
        }

        @Override
        public int keyOffset(int index) {
            return targets.keyOffset(index);
        }

        @Override
        public int keyLength(int index) {
            return targets.keyLength(index);
        }
    }
}
