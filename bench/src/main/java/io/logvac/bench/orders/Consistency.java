package io.logvac.bench.orders;

import io.logvac.engine.RowVisitor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.ToLongFunction;

/** Checks TPC-C's consistency conditions in one snapshot, the customers' in sum, and that the indexes agree with their tables. */
final class Consistency {
    /** What a range of rows adds up to. */
    private static final class Sum {
        long rows;
        long total;
        int first = -1;
        int last = -1;
    }

    private final OrderStore.Work work;
    private long rowsAndEntries;

    private Consistency(OrderStore.Work work) {
        this.work = work;
    }

    /** Returns how many rows and index entries there are, or throws if a condition does not hold. */
    static long check(OrderStore store) throws IOException {
        try (OrderStore.Work work = store.begin()) {
            Consistency check = new Consistency(work);
            check.checkAll();
            return check.rowsAndEntries;
        }
    }

    private void checkAll() throws IOException {
        long owed = 0;
        for (int warehouse = 0; warehouse < Relation.WAREHOUSES; warehouse++) {
            long paid = 0;
            for (int district = 0; district < Relation.DISTRICTS; district++) {
                long inDistrict = sum(Relation.DISTRICT, warehouse, district, Consistency::amount).total;
                require(
                        inDistrict == sum(Relation.HISTORY, warehouse, district, Consistency::amount).total,
                        "a district has been paid what its history says");
                paid += inDistrict;
                checkOrders(warehouse, district);
                owed += sum(
                                        Relation.ORDER_LINE,
                                        warehouse,
                                        district,
                                        line -> line.get(Relation.LINE_DELIVERED) * amount(line))
                                .total
                        - sum(
                                        Relation.CUSTOMER,
                                        warehouse,
                                        district,
                                        customer ->
                                                customer.getLong(Relation.BALANCE) + customer.getLong(Relation.PAID))
                                .total;
            }
            require(
                    paid == sum(Relation.WAREHOUSE, warehouse, 0, Consistency::amount).total,
                    "a warehouse has been paid what its districts have");
        }
        require(owed == 0, "the customers owe or have paid what was delivered");
        for (Relation table : Relation.values()) {
            count(table);
        }
    }

    private void checkOrders(int warehouse, int district) throws IOException {
        long next = sum(Relation.DISTRICT, warehouse, district, row -> row.getInt(Relation.NEXT_ORDER)).total;
        Sum orders = sum(Relation.ORDER, warehouse, district, order -> order.get(Relation.ORDER_LINES));
        Sum waiting = sum(Relation.NEW_ORDER, warehouse, district, row -> 0);
        require(orders.last == next - 1 && orders.rows == next, "a district has each order before its next");
        require(
                waiting.rows == 0 || (waiting.last == next - 1 && waiting.last - waiting.first + 1 == waiting.rows),
                "the new orders are the latest, with no gap");
        require(
                orders.total == sum(Relation.ORDER_LINE, warehouse, district, row -> 0).rows,
                "the orders have all their lines");
        require(
                waiting.rows
                        == sum(
                                        Relation.ORDER,
                                        warehouse,
                                        district,
                                        order -> order.get(Relation.ORDER_CARRIER) == 0 ? 1 : 0)
                                .total,
                "an order is new until it has a carrier");
    }

    private void count(Relation table) throws IOException {
        byte[] start = Relation.key(0, 0, 0);
        byte[] end = Relation.key(Relation.WAREHOUSES, 0, 0);
        Sum rows = new Sum();
        work.scan(table, start, end, adding(rows, ByteBuffer::hashCode));
        rowsAndEntries += rows.rows;
        if (table.indexedBytes > 0) {
            Sum found = new Sum();
            work.find(table, new byte[0], end, adding(found, ByteBuffer::hashCode));
            require(found.rows == rows.rows && found.total == rows.total, "an index has the rows of its table");
            rowsAndEntries += found.rows;
        }
    }

    private Sum sum(Relation table, int warehouse, int district, ToLongFunction<ByteBuffer> field) throws IOException {
        Sum sum = new Sum();
        work.scan(
                table,
                Relation.key(warehouse, district, 0),
                Relation.key(warehouse, district + 1, 0),
                adding(sum, field));
        return sum;
    }

    private static RowVisitor adding(Sum sum, ToLongFunction<ByteBuffer> field) {
        return (key, value) -> {
            sum.last = Relation.numberOf(key);
            sum.first = sum.rows++ == 0 ? sum.last : sum.first;
            sum.total += field.applyAsLong(ByteBuffer.wrap(value));
            return true;
        };
    }

    private static long amount(ByteBuffer row) {
        return row.getLong(Relation.AMOUNT);
    }

    private static void require(boolean holds, String condition) throws IOException {
        if (!holds) {
            throw new IOException("this condition does not hold: " + condition);
        }
    }
}
