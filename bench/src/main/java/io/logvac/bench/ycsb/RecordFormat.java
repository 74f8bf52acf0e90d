package io.logvac.bench.ycsb;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import site.ycsb.ByteArrayByteIterator;
import site.ycsb.ByteIterator;

/**
 * A YCSB record as one value: for each field,
 *
 * <pre>
 * the name's length (4)   the name in UTF-8   the content's length (4)   the content
 * </pre>
 */
final class RecordFormat {
    private RecordFormat() {}

    /** Reads YCSB's iterators, which can be read only once. */
    static Map<String, byte[]> drain(Map<String, ByteIterator> fields) {
        Map<String, byte[]> bytes = new LinkedHashMap<>();
        fields.forEach((name, content) -> bytes.put(name, content.toArray()));
        return bytes;
    }

    static byte[] encode(Map<String, byte[]> fields) {
        List<byte[]> parts = new ArrayList<>();
        int length = 0;
        for (Map.Entry<String, byte[]> field : fields.entrySet()) {
            byte[] name = field.getKey().getBytes(StandardCharsets.UTF_8);
            parts.add(name);
            parts.add(field.getValue());
            length += 2 * Integer.BYTES + name.length + field.getValue().length;
        }
        ByteBuffer row = ByteBuffer.allocate(length);
        parts.forEach(part -> row.putInt(part.length).put(part));
        return row.array();
    }

    static byte[] merge(byte[] row, Map<String, byte[]> changes) {
        Map<String, byte[]> fields = new LinkedHashMap<>();
        visit(row, (name, offset, length) -> fields.put(name, Arrays.copyOfRange(row, offset, offset + length)));
        fields.putAll(changes);
        return encode(fields);
    }

    /** Decodes the wanted fields, or all if that is null. */
    static void decode(byte[] row, @Nullable Set<String> wanted, Map<String, ByteIterator> into) {
        visit(row, (name, offset, length) -> {
            if (wanted == null || wanted.contains(name)) {
                into.put(name, new ByteArrayByteIterator(row, offset, length));
            }
        });
    }

    private interface Visitor {
        void field(String name, int offset, int length);
    }

    private static void visit(byte[] row, Visitor visitor) {
        ByteBuffer buffer = ByteBuffer.wrap(row);
        for (int at = 0; at < row.length; ) {
            int nameLength = buffer.getInt(at);
            String name = new String(row, at + Integer.BYTES, nameLength, StandardCharsets.UTF_8);
            at += 2 * Integer.BYTES + nameLength;
            int length = buffer.getInt(at - Integer.BYTES);
            visitor.field(name, at, length);
            at += length;
        }
    }
}
