package io.logvac.bench.orders;

import java.nio.ByteBuffer;

/**
 * The tables of order entry. A key is the warehouse (1), the district (1), a number (4) and, for an order's line, its
 * place (1). Numbers are big-endian, and a row is as long as TPC-C's.
 */
public enum Relation {
    WAREHOUSE(89, 0),
    DISTRICT(95, 0),
    /** Indexed by its district, its last name and its first. */
    CUSTOMER(655, 12),
    HISTORY(46, 0),
    NEW_ORDER(8, 0),
    /** Indexed by its district and its customer, the latest first. */
    ORDER(24, 10),
    ORDER_LINE(54, 0),
    ITEM(82, 0),
    STOCK(306, 0);

    static final int WAREHOUSES = 2;
    static final int DISTRICTS = 10;

    // Where the fields lie. An amount is of cents, and takes 8 bytes.
    /** Of a warehouse, a district, a payment, a line or an item. */
    static final int AMOUNT = 0;

    static final int NEXT_ORDER = 8;
    static final int BALANCE = 12;
    static final int PAID = 20;
    static final int ORDER_CUSTOMER = 2;
    static final int ORDER_NUMBER = 6;
    static final int ORDER_LINES = 10;
    static final int ORDER_CARRIER = 11;
    static final int LINE_ITEM = 8;
    static final int LINE_DELIVERED = 12;
    static final int STOCK_QUANTITY = 0;
    static final int STOCK_SOLD = 4;

    /** How many bytes at the start of a value its secondary index is on, or 0 if it has none. */
    public final int indexedBytes;

    private final int rowBytes;

    Relation(int rowBytes, int indexedBytes) {
        this.rowBytes = rowBytes;
        this.indexedBytes = indexedBytes;
    }

    ByteBuffer newRow() {
        return ByteBuffer.allocate(rowBytes);
    }

    static byte[] key(int warehouse, int district, int number) {
        return ByteBuffer.allocate(6)
                .put((byte) warehouse)
                .put((byte) district)
                .putInt(number)
                .array();
    }

    static byte[] lineKey(byte[] order, int line) {
        return ByteBuffer.allocate(7).put(order).put((byte) line).array();
    }

    static int numberOf(byte[] key) {
        return ByteBuffer.wrap(key).getInt(2);
    }

    /** Returns the start of the index keys of the customers that have a last name. */
    static byte[] named(int warehouse, int district, int lastName) {
        return ByteBuffer.allocate(4)
                .put((byte) warehouse)
                .put((byte) district)
                .putShort((short) lastName)
                .array();
    }

    static byte[] newOrder(byte[] key, int customer, int lines, int carrier) {
        return ORDER.newRow()
                .put(key, 0, 2)
                .putInt(customer)
                .putInt(ORDER_NUMBER, ~numberOf(key))
                .put(ORDER_LINES, (byte) lines)
                .put(ORDER_CARRIER, (byte) carrier)
                .array();
    }

    static byte[] newLine(int item, long amount, boolean delivered) {
        return ORDER_LINE
                .newRow()
                .putLong(AMOUNT, amount)
                .putInt(LINE_ITEM, item)
                .put(LINE_DELIVERED, (byte) (delivered ? 1 : 0))
                .array();
    }
}
