package io.logvac.harness.trace;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Writes the trace of a small order-entry system, with TPC-C's five transactions in its mix. Numbers have fixed widths, so
 * that keys sort by them and an index can take its part of a value.
 */
final class OrderEntry {
    static final int ROUNDS = 300;

    private static final int ROUND_TRANSACTIONS = 100;
    private static final int DISTRICTS = 10;
    private static final int CUSTOMERS = 300;
    private static final int NAMES = 100;
    private static final int ITEMS = 10_000;
    private static final int RECENT_ORDERS = 20;

    @SuppressWarnings("ArrayRecordComponent") // Passed through, never compared.
    private record Order(int number, int customer, int[] items) {}

    private static final class District {
        final Deque<Order> undelivered = new ArrayDeque<>();
        final long[] balances = new long[CUSTOMERS];
        final int[] lastOrders = new int[CUSTOMERS];
        int nextOrder = 1;
        long paid;
    }

    private final Script script;
    private final List<District> districts =
            Stream.generate(District::new).limit(DISTRICTS).toList();
    private final int[] stock = new int[ITEMS];
    private long paid;
    private int payments;

    OrderEntry(Script script) {
        this.script = script;
    }

    void writeRound(int round) {
        if (round == 0) {
            load();
        } else if (round % 100 == 30) {
            script.lines("begin report");
        } else if (round % 100 == 80) {
            script.lines("scan report new-order", "find report orders customer 0.000 0.010", "commit report");
        }
        for (int i = 0; i < ROUND_TRANSACTIONS; i++) {
            int choice = script.random(100);
            int district = script.random(DISTRICTS);
            script.lines("begin t");
            if (choice < 45) {
                newOrder(district);
            } else if (choice < 88) {
                payment(district);
            } else if (choice < 92) {
                orderStatus(district);
            } else if (choice < 96) {
                delivery();
            } else {
                stockLevel(district);
            }
        }
    }

    private void load() {
        for (String table :
                List.of("warehouse", "district", "customer", "history", "new-order", "orders", "order-line", "stock")) {
            script.lines("create - " + table);
        }
        script.lines("begin t");
        put("warehouse", "w", "0", 80);
        for (int item = 0; item < ITEMS; item++) {
            stock[item] = 10 + script.random(91);
            putStock(item);
        }
        for (int district = 0; district < DISTRICTS; district++) {
            putDistrict(district);
            for (int customer = 0; customer < CUSTOMERS; customer++) {
                putCustomer(district, customer);
            }
        }
        script.lines("commit t", "index customer name 0 5", "index orders customer 0 5");
    }

    /** One in a hundred names an item that does not exist, and is rolled back. */
    private void newOrder(int number) {
        District district = districts.get(number);
        Order order = new Order(
                district.nextOrder++,
                script.random(CUSTOMERS),
                IntStream.generate(() -> script.random(ITEMS))
                        .limit(5L + script.random(11))
                        .toArray());
        boolean valid = script.random(100) > 0;
        script.lines(
                "get t warehouse w",
                "get t district " + number,
                "get t customer " + inDistrict(number, order.customer));
        putDistrict(number);
        putOrder(number, order, "open");
        put("new-order", orderKey(number, order.number), "", 1);
        for (int item : order.items) {
            script.lines("get t stock " + digits(item, 5));
            int taken = valid ? 1 + script.random(10) : 0;
            stock[item] += (stock[item] - taken < 10 ? 91 : 0) - taken;
            putStock(item);
        }
        script.lines(valid ? "commit t" : "abort t");
        if (valid) {
            district.undelivered.add(order);
            district.lastOrders[order.customer] = order.number;
        } else {
            district.nextOrder--;
        }
    }

    private void payment(int number) {
        int customer = chooseCustomer(number);
        int amount = 100 + script.random(499_901);
        paid += amount;
        districts.get(number).paid += amount;
        districts.get(number).balances[customer] -= amount;
        put("warehouse", "w", Long.toString(paid), 80);
        putDistrict(number);
        putCustomer(number, customer);
        put("history", digits(payments++, 7), inDistrict(number, customer) + "/" + amount, 46);
        script.lines("commit t");
    }

    private void orderStatus(int number) {
        int customer = chooseCustomer(number);
        int last = districts.get(number).lastOrders[customer];
        script.lines(
                "find t orders customer " + inDistrict(number, customer) + " " + inDistrict(number, customer + 1),
                "scan t order-line " + orderKey(number, last) + " " + orderKey(number, last + 1),
                "commit t");
    }

    private void delivery() {
        for (int number = 0; number < DISTRICTS; number++) {
            Order order = districts.get(number).undelivered.poll();
            if (order != null) {
                String key = orderKey(number, order.number);
                script.lines(
                        "scan t new-order " + orderKey(number, 0) + " " + orderKey(number, order.number + 1),
                        "del t new-order " + key);
                putOrder(number, order, "delivered");
                districts.get(number).balances[order.customer] += 100L * order.items.length;
                putCustomer(number, order.customer);
            }
        }
        script.lines("commit t");
    }

    private void stockLevel(int number) {
        int next = districts.get(number).nextOrder;
        script.lines(
                "get t district " + number,
                "scan t order-line " + orderKey(number, Math.max(0, next - RECENT_ORDERS)) + " "
                        + orderKey(number, next),
                "commit t");
    }

    /** Three in five are looked up by their names. */
    private int chooseCustomer(int district) {
        int customer = script.random(CUSTOMERS);
        script.lines(
                script.random(5) < 3
                        ? "find t customer name " + inDistrict(district, customer % NAMES) + " "
                                + inDistrict(district, customer % NAMES + 1)
                        : "get t customer " + inDistrict(district, customer));
        return customer;
    }

    private void putDistrict(int number) {
        put(
                "district",
                Integer.toString(number),
                districts.get(number).nextOrder + "/" + districts.get(number).paid,
                90);
    }

    private void putCustomer(int district, int customer) {
        put(
                "customer",
                inDistrict(district, customer),
                inDistrict(district, customer % NAMES) + "/" + districts.get(district).balances[customer],
                650);
    }

    private void putStock(int item) {
        put("stock", digits(item, 5), Integer.toString(stock[item]), 300);
    }

    private void putOrder(int district, Order order, String state) {
        String key = orderKey(district, order.number);
        put("orders", key, inDistrict(district, order.customer) + "/" + state, 24);
        for (int line = 0; line < order.items.length; line++) {
            put("order-line", key + "." + digits(line, 2), order.items[line] + "/" + state, 54);
        }
    }

    private void put(String table, String key, String fields, int sizeBytes) {
        script.lines(
                "put t " + table + " " + key + " " + fields + "_".repeat(Math.max(0, sizeBytes - fields.length())));
    }

    private static String inDistrict(int district, int number) {
        return district + "." + digits(number, 3);
    }

    private static String orderKey(int district, int order) {
        return district + "." + digits(order, 6);
    }

    private static String digits(int number, int width) {
        String text = Integer.toString(number);
        return "0".repeat(width - text.length()) + text;
    }
}
