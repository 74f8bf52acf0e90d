package io.logvac.bench.orders;

import io.logvac.bench.trial.LoadedTable;
import io.logvac.engine.RowVisitor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;

/** A client of one warehouse, which runs TPC-C's five transactions in their mix, with no time to think. For one thread. */
@SuppressWarnings("ByteBufferBackingArray") // Each buffer is a whole array.
final class Clerk implements LoadedTable.Terminal {
    private static final int RECENT_ORDERS = 20;

    /** Where a district counts its payments, which number its history. */
    private static final int PAYMENTS = 12;

    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    private record Row(byte[] key, ByteBuffer value) {}

    private final OrderStore store;
    private final Population population;
    private final int home;
    private final SplittableRandom random;

    Clerk(OrderStore store, Population population, int number) {
        this.store = store;
        this.population = population;
        this.home = number % Relation.WAREHOUSES;
        this.random = new SplittableRandom(number);
    }

    /** Returns a number below a bound, some of which come far more often than others. */
    static int skewed(SplittableRandom random, int mask, int bound) {
        return (random.nextInt(mask + 1) | random.nextInt(bound)) % bound;
    }

    @Override
    public boolean transact() throws IOException {
        int choice = random.nextInt(100);
        int district = random.nextInt(Relation.DISTRICTS);
        try (OrderStore.Work work = store.begin()) {
            if (choice < 45) {
                newOrder(work, district);
                if (random.nextInt(100) == 0) {
                    return true; // Its last item does not exist, and it is rolled back.
                }
            } else if (choice < 88) {
                payment(work, district);
            } else if (choice < 92) {
                orderStatus(work, district);
            } else if (choice < 96) {
                delivery(work);
            } else {
                stockLevel(work, district);
            }
            work.commit();
            return true;
        } catch (IOException | RuntimeException e) {
            if (store.isConflict(e)) {
                return false;
            }
            throw e;
        }
    }

    @Override
    public void close() {
        // Each transaction has ended.
    }

    private void newOrder(OrderStore.Work work, int district) throws IOException {
        int customer = skewed(random, 1023, population.customers());
        work.get(Relation.WAREHOUSE, Relation.key(home, 0, 0));
        work.get(Relation.CUSTOMER, Relation.key(home, district, customer));
        Row counter = read(work, Relation.DISTRICT, Relation.key(home, district, 0));
        int number = counter.value.getInt(Relation.NEXT_ORDER);
        work.update(
                Relation.DISTRICT,
                counter.key,
                counter.value.putInt(Relation.NEXT_ORDER, number + 1).array());
        byte[] order = Relation.key(home, district, number);
        int lines = random.nextInt(5, 16);
        work.insert(Relation.ORDER, order, Relation.newOrder(order, customer, lines, 0));
        work.insert(Relation.NEW_ORDER, order, Relation.NEW_ORDER.newRow().array());
        for (int line = 0; line < lines; line++) {
            int item = skewed(random, 8191, population.items());
            int quantity = random.nextInt(1, 11);
            long price =
                    read(work, Relation.ITEM, Relation.key(0, 0, item)).value.getLong(Relation.AMOUNT);
            Row stock = read(work, Relation.STOCK, Relation.key(warehouse(1), 0, item));
            int left = stock.value.getInt(Relation.STOCK_QUANTITY) - quantity;
            stock.value.putInt(Relation.STOCK_QUANTITY, left < 10 ? left + 91 : left);
            work.update(Relation.STOCK, stock.key, add(stock, Relation.STOCK_SOLD, quantity));
            work.insert(
                    Relation.ORDER_LINE,
                    Relation.lineKey(order, line),
                    Relation.newLine(item, price * quantity, false));
        }
    }

    private void payment(OrderStore.Work work, int district) throws IOException {
        int amount = random.nextInt(100, 500_001);
        Row warehouse = read(work, Relation.WAREHOUSE, Relation.key(home, 0, 0));
        work.update(Relation.WAREHOUSE, warehouse.key, add(warehouse, Relation.AMOUNT, amount));
        Row till = read(work, Relation.DISTRICT, Relation.key(home, district, 0));
        add(till, PAYMENTS, 1);
        work.update(Relation.DISTRICT, till.key, add(till, Relation.AMOUNT, amount));
        int from = warehouse(15);
        Row customer = customer(work, from, from == home ? district : random.nextInt(Relation.DISTRICTS));
        add(customer, Relation.BALANCE, -amount);
        work.update(Relation.CUSTOMER, customer.key, add(customer, Relation.PAID, amount));
        int number = population.customers() + Math.toIntExact(till.value.getLong(PAYMENTS));
        work.insert(
                Relation.HISTORY,
                Relation.key(home, district, number),
                Relation.HISTORY.newRow().putLong(amount).put(customer.key).array());
    }

    private void orderStatus(OrderStore.Work work, int district) throws IOException {
        int customer = Relation.numberOf(customer(work, home, district).key);
        List<Row> latest = new ArrayList<>();
        work.find(
                Relation.ORDER,
                Relation.key(home, district, customer),
                Relation.key(home, district, customer + 1),
                into(latest, 1));
        if (latest.isEmpty()
                || linesOf(work, latest.get(0).key).size()
                        != latest.get(0).value.get(Relation.ORDER_LINES)) {
            throw new IOException("a customer's latest order is missing, or some of its lines are");
        }
    }

    /** Delivers the oldest new order of each district. */
    private void delivery(OrderStore.Work work) throws IOException {
        byte carrier = (byte) random.nextInt(1, 11);
        for (int district = 0; district < Relation.DISTRICTS; district++) {
            List<Row> oldest = new ArrayList<>();
            work.scan(
                    Relation.NEW_ORDER,
                    Relation.key(home, district, 0),
                    Relation.key(home, district + 1, 0),
                    into(oldest, 1));
            if (oldest.isEmpty()) {
                continue;
            }
            Row order = read(work, Relation.ORDER, oldest.get(0).key);
            work.delete(Relation.NEW_ORDER, order.key);
            work.update(
                    Relation.ORDER,
                    order.key,
                    order.value.put(Relation.ORDER_CARRIER, carrier).array());
            long amount = 0;
            for (Row line : linesOf(work, order.key)) {
                amount += line.value.getLong(Relation.AMOUNT);
                work.update(
                        Relation.ORDER_LINE,
                        line.key,
                        line.value.put(Relation.LINE_DELIVERED, (byte) 1).array());
            }
            Row customer = read(
                    work, Relation.CUSTOMER, Relation.key(home, district, order.value.getInt(Relation.ORDER_CUSTOMER)));
            work.update(Relation.CUSTOMER, customer.key, add(customer, Relation.BALANCE, amount));
        }
    }

    /** Reads the stock of each item that the district has lately sold. */
    private void stockLevel(OrderStore.Work work, int district) throws IOException {
        int next = read(work, Relation.DISTRICT, Relation.key(home, district, 0))
                .value
                .getInt(Relation.NEXT_ORDER);
        Set<Integer> items = new HashSet<>();
        work.scan(
                Relation.ORDER_LINE,
                Relation.key(home, district, next - RECENT_ORDERS),
                Relation.key(home, district, next),
                (key, value) -> {
                    items.add(ByteBuffer.wrap(value).getInt(Relation.LINE_ITEM));
                    return true;
                });
        for (int item : items) {
            if (read(work, Relation.STOCK, Relation.key(home, 0, item)).value.getInt(Relation.STOCK_QUANTITY) < 10) {
                throw new IOException("an item has not been restocked");
            }
        }
    }

    /** Three in five are chosen by a last name, as the middle one of those that have it. */
    private Row customer(OrderStore.Work work, int warehouse, int district) throws IOException {
        if (random.nextInt(5) < 2) {
            return read(
                    work,
                    Relation.CUSTOMER,
                    Relation.key(warehouse, district, skewed(random, 1023, population.customers())));
        }
        // Shifted, as TPC-C has it, so that the names most asked for are not those that most customers have.
        int name = (skewed(random, 255, population.lastNames()) + 86) % population.lastNames();
        List<Row> named = new ArrayList<>();
        work.find(
                Relation.CUSTOMER,
                Relation.named(warehouse, district, name),
                Relation.named(warehouse, district, name + 1),
                into(named, Integer.MAX_VALUE));
        if (named.isEmpty()) {
            throw new IOException("the index of names lacks a customer");
        }
        return named.get((named.size() - 1) / 2);
    }

    private List<Row> linesOf(OrderStore.Work work, byte[] order) throws IOException {
        List<Row> lines = new ArrayList<>();
        work.scan(Relation.ORDER_LINE, order, Relation.lineKey(order, Byte.MAX_VALUE), into(lines, Integer.MAX_VALUE));
        return lines;
    }

    private int warehouse(int percentRemote) {
        return random.nextInt(100) < percentRemote ? (home + 1) % Relation.WAREHOUSES : home;
    }

    private static Row read(OrderStore.Work work, Relation table, byte[] key) throws IOException {
        return new Row(key, ByteBuffer.wrap(work.get(table, key)));
    }

    private static byte[] add(Row row, int field, long amount) {
        return row.value.putLong(field, row.value.getLong(field) + amount).array();
    }

    private static RowVisitor into(List<Row> rows, int most) {
        return (key, value) -> rows.add(new Row(key, ByteBuffer.wrap(value))) && rows.size() < most;
    }
}
