package io.logvac.reclaim.copyonwrite;

import io.logvac.reclaim.FileSpace;
import io.logvac.reclaim.RangeVisitor;
import io.logvac.reclaim.disk.Folder;
import io.logvac.reclaim.range.Address;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One file whose ranges are allocated. Positions are {@link Address}es. Guarded by its {@link Allocator}. */
final class ManagedFile implements FileSpace {
    final String name;
    final long base;
    final long first;
    final long limit;

    /** Tells the length of a file that the host appends to by itself; null for any other. */
    final @Nullable Folder appendedIn;

    volatile long end;
    volatile boolean deleted;

    long freeRanges;
    long dirtyRanges;
    long dirtyBytes;
    long leftoverBytes;

    /** What has been allocated since the last cut, and between the last two. */
    long takenBytes;

    long lastTakenBytes;

    /** What is freed, sealed or free. */
    long unusedBytes;

    /** Whether the last sweep had to leave it alone, since it is missing or has a second link. */
    boolean spared;

    /** The range that is being punched or cut off, which may not be allocated; empty if there is none. */
    long busyStart;

    long busyEnd;

    private final Allocator allocator;

    ManagedFile(
            Allocator allocator,
            String name,
            int number,
            long firstOffset,
            long endOffset,
            @Nullable Folder appendedIn) {
        this.appendedIn = appendedIn;
        this.allocator = allocator;
        this.name = name;
        this.base = Address.of(number, 0);
        this.first = base + firstOffset;
        this.limit = base + Address.MAX_OFFSET;
        this.end = base + endOffset;
    }

    boolean isAppendOnly() {
        return appendedIn != null;
    }

    int number() {
        return Address.file(base);
    }

    @Override
    public long allocate(long lengthBytes) throws IOException {
        if (lengthBytes <= 0 || lengthBytes > Address.MAX_OFFSET) {
            throw new IllegalArgumentException(
                    "cannot allocate " + lengthBytes + " bytes of " + name + ": a range has from 1 byte to 16 TiB");
        }
        if (isAppendOnly()) {
            throw new IllegalStateException(
                    "cannot allocate in " + name + ": it is append-only, so the host writes at its end");
        }
        return allocator.allocate(this, lengthBytes) - base;
    }

    @Override
    public void free(long offset, long lengthBytes) throws IOException {
        if (appendedIn != null && !deleted && lengthBytes > end() - offset) {
            allocator.extend(this, appendedIn.sizeOf(name));
        }
        allocator.free(this, offset, lengthBytes);
    }

    @Override
    public long end() {
        return end - base;
    }

    @Override
    public long heldBytes() {
        return allocator.heldBytes(this);
    }

    @Override
    public long unusedBytes(long offset, long lengthBytes) throws IOException {
        long to = base + offset + lengthBytes;
        long bytes = 0;
        for (Span span = allocator.nextUnused(this, base + Math.max(0, offset));
                span != null && span.start() < to;
                span = allocator.nextUnused(this, span.end())) {
            bytes += Math.min(to, span.end()) - span.start();
        }
        return bytes;
    }

    @Override
    public void forEachUnused(RangeVisitor visitor) throws IOException {
        for (Span span = allocator.nextUnused(this, first);
                span != null;
                span = allocator.nextUnused(this, span.end())) {
            visitor.visit(span.start() - base, span.bytes());
        }
    }
}
