package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.engine.heap.HeapPage;
import java.util.Arrays;
import java.util.BitSet;

/** What is left of a batch for the heap, when some of its targets are done. It sorts locators by their pages alone. */
final class Remainder implements Garbage {
    private final Garbage all;

    /** For each target its page, and in the low half its index in the batch. */
    private final long[] order;

    Remainder(Garbage all, BitSet done) {
        this.all = all;
        this.order = new long[all.size() - done.cardinality()];
        for (int i = 0, target = done.nextClearBit(0); i < order.length; target = done.nextClearBit(target + 1)) {
            order[i++] = (long) HeapPage.pageOf(all.locator(target)) << Integer.SIZE | target;
        }
    }

    @Override
    public int fileId() {
        return all.fileId();
    }

    @Override
    public int size() {
        return order.length;
    }

    @Override
    public void sortByLocator() {
        Arrays.sort(order);
    }

    @Override
    public void sortByKey() {
        throw new UnsupportedOperationException("the trees are swept before anything is left over");
    }

    @Override
    public Action action(int index) {
        return all.action((int) order[index]);
    }

    @Override
    public long locator(int index) {
        return all.locator((int) order[index]);
    }

    @Override
    public long inserter(int index) {
        return all.inserter((int) order[index]);
    }

    @Override
    public long deleter(int index) {
        return all.deleter((int) order[index]);
    }

    @Override
    public int sizeBytes(int index) {
        return all.sizeBytes((int) order[index]);
    }

    @Override
    public byte[] keys() {
        return all.keys();
    }

    @Override
    public int keyOffset(int index) {
        return all.keyOffset((int) order[index]);
    }

    @Override
    public int keyLength(int index) {
        return all.keyLength((int) order[index]);
    }
}
