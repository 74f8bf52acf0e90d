package io.logvac.engine.collect;

import io.logvac.Garbage;
import io.logvac.engine.heap.HeapPage;
import java.util.Arrays;
import java.util.BitSet;
import java.util.function.IntToLongFunction;

/**
 * Part of a batch in key order, with the places where its versions are now. It has an order of its own, so the batch keeps that of
 * the keys. It sorts locators by their pages alone.
 */
final class Relocated implements Garbage {
    private final Garbage batch;
    private final IntToLongFunction locators;

    /** In the low half of each, an index in the batch. */
    private final long[] order;

    Relocated(Garbage batch, BitSet targets, IntToLongFunction locators) {
        this.batch = batch;
        this.locators = locators;
        this.order = new long[targets.cardinality()];
        for (int index = 0, target = -1; index < order.length; index++) {
            target = targets.nextSetBit(target + 1);
            order[index] = target;
        }
    }

    /** Returns the index that a version has in the batch. */
    int target(int index) {
        return (int) order[index];
    }

    @Override
    public int fileId() {
        return batch.fileId();
    }

    @Override
    public int size() {
        return order.length;
    }

    @Override
    public void sortByLocator() {
        Arrays.setAll(order, index -> (long) HeapPage.pageOf(locator(index)) << Integer.SIZE | target(index));
        Arrays.sort(order);
    }

    @Override
    public void sortByKey() {
        Arrays.setAll(order, this::target);
        Arrays.sort(order);
    }

    @Override
    public Action action(int index) {
        return batch.action(target(index));
    }

    @Override
    public long locator(int index) {
        return locators.applyAsLong(target(index));
    }

    @Override
    public long inserter(int index) {
        return batch.inserter(target(index));
    }

    @Override
    public long deleter(int index) {
        return batch.deleter(target(index));
    }

    /** One that has moved has none, so that no mark in a patch is taken for its own. */
    @Override
    public int sizeBytes(int index) {
        return locator(index) == batch.locator(target(index)) ? batch.sizeBytes(target(index)) : 0;
    }

    @Override
    public byte[] keys() {
        return batch.keys();
    }

    @Override
    public int keyOffset(int index) {
        return batch.keyOffset(target(index));
    }

    @Override
    public int keyLength(int index) {
        return batch.keyLength(target(index));
    }
}
