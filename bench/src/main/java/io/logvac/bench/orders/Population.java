package io.logvac.bench.orders;

import java.io.IOException;
import java.util.SplittableRandom;

/**
 * The rows that order entry starts with. At full size they are as many as TPC-C's.
 *
 * @param items how many items there are, each in stock at every warehouse
 */
record Population(int items) {
    private static final int BATCH_ITEMS = 5000;
    private static final int PAYMENT = 1000;

    /** Returns the customers of a district, each of whom has placed one order. */
    int customers() {
        return Math.max(30, items * 3 / 100);
    }

    int lastNames() {
        return Math.min(1000, customers() / 3);
    }

    void load(OrderStore store) throws IOException {
        SplittableRandom random = new SplittableRandom(0);
        store.create();
        for (int warehouse = 0; warehouse < Relation.WAREHOUSES; warehouse++) {
            for (int from = 0; from < items; from += BATCH_ITEMS) {
                try (OrderStore.Work work = store.begin()) {
                    for (int item = from; item < Math.min(items, from + BATCH_ITEMS); item++) {
                        addItem(work, warehouse, item, random);
                    }
                    work.commit();
                }
            }
            for (int district = 0; district < Relation.DISTRICTS; district++) {
                try (OrderStore.Work work = store.begin()) {
                    addDistrict(work, warehouse, district, random);
                    work.commit();
                }
            }
        }
    }

    private static void addItem(OrderStore.Work work, int warehouse, int item, SplittableRandom random)
            throws IOException {
        if (warehouse == 0) {
            work.insert(
                    Relation.ITEM,
                    Relation.key(0, 0, item),
                    Relation.ITEM.newRow().putLong(random.nextInt(100, 10_001)).array());
        }
        work.insert(
                Relation.STOCK,
                Relation.key(warehouse, 0, item),
                Relation.STOCK.newRow().putInt(random.nextInt(10, 101)).array());
    }

    private void addDistrict(OrderStore.Work work, int warehouse, int district, SplittableRandom random)
            throws IOException {
        long paid = (long) PAYMENT * customers();
        if (district == 0) {
            work.insert(
                    Relation.WAREHOUSE,
                    Relation.key(warehouse, 0, 0),
                    Relation.WAREHOUSE
                            .newRow()
                            .putLong(paid * Relation.DISTRICTS)
                            .array());
        }
        work.insert(
                Relation.DISTRICT,
                Relation.key(warehouse, district, 0),
                Relation.DISTRICT.newRow().putLong(paid).putInt(customers()).array());
        for (int number = 0; number < customers(); number++) {
            byte[] key = Relation.key(warehouse, district, number);
            int lastName = number < lastNames() ? number : Clerk.skewed(random, 255, lastNames());
            work.insert(
                    Relation.CUSTOMER,
                    key,
                    Relation.CUSTOMER
                            .newRow()
                            .put(Relation.named(warehouse, district, lastName))
                            .putLong(random.nextLong())
                            .putLong(Relation.BALANCE, -PAYMENT)
                            .putLong(Relation.PAID, PAYMENT)
                            .array());
            work.insert(
                    Relation.HISTORY,
                    key,
                    Relation.HISTORY.newRow().putLong(PAYMENT).array());
            boolean delivered = number < customers() * 7 / 10;
            int lines = random.nextInt(5, 16);
            work.insert(Relation.ORDER, key, Relation.newOrder(key, number, lines, delivered ? 1 : 0));
            for (int line = 0; line < lines; line++) {
                work.insert(
                        Relation.ORDER_LINE,
                        Relation.lineKey(key, line),
                        Relation.newLine(
                                random.nextInt(items), delivered ? 0 : random.nextInt(1, 1_000_000), delivered));
            }
            if (!delivered) {
                work.insert(Relation.NEW_ORDER, key, Relation.NEW_ORDER.newRow().array());
            }
        }
    }
}
