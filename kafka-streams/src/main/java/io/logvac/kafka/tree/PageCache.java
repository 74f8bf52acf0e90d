package io.logvac.kafka.tree;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/** One bound on the memory of many trees. When it is passed, the tree that has most gives way. Thread-safe. */
public final class PageCache {
    /** What is given up beyond the excess, so that not every call has to. */
    private static final long SLACK_BYTES = 32 << 10;

    /** Whoever has a tree, and its lock. */
    @FunctionalInterface
    public interface Owner {
        /** Takes the lock and evicts about so much. Returns false if nothing could go. */
        boolean shrink(long bytes);
    }

    private final long limitBytes;
    private final AtomicLong usedBytes = new AtomicLong();
    private final List<Share> shares = new CopyOnWriteArrayList<>();

    /** Creates an empty one. */
    public PageCache(long limitBytes) {
        this.limitBytes = limitBytes;
    }

    /** Adds a tree. */
    public Share join(Owner owner) {
        Share share = new Share(owner);
        shares.add(share);
        return share;
    }

    /** Returns the memory of all trees. */
    public long usedBytes() {
        return usedBytes.get();
    }

    /** Evicts until the bound holds. The caller has no tree's lock. */
    public void trim() {
        for (long excess = usedBytes.get() - limitBytes; excess > 0; excess = usedBytes.get() - limitBytes) {
            Share largest = null;
            for (Share share : shares) {
                largest = largest == null || share.bytes > largest.bytes ? share : largest;
            }
            if (largest == null || !largest.owner.shrink(Math.min(excess, largest.bytes / 8) + SLACK_BYTES)) {
                return;
            }
        }
    }

    /** Returns what a tree must evict by itself, in a long call that cannot wait for {@link #trim}. */
    public long urgentBytes() {
        return usedBytes.get() - limitBytes > limitBytes / 16 ? SLACK_BYTES : 0;
    }

    /** One tree's part. It is changed under that tree's lock. */
    public final class Share {
        private final Owner owner;
        private volatile long bytes;
        private boolean left;

        private Share(Owner owner) {
            this.owner = owner;
        }

        /** Returns the tree's memory. */
        public long bytes() {
            return bytes;
        }

        /** Stops counting the tree. */
        public void leave() {
            add(-bytes);
            left = true;
            shares.remove(this);
        }

        @SuppressWarnings("NonAtomicVolatileUpdate") // It has one writer at a time.
        void add(long change) {
            if (!left) {
                bytes += change;
                usedBytes.addAndGet(change);
            }
        }
    }
}
