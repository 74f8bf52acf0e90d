package io.logvac.harness.trace;

import io.logvac.engine.Store;
import io.logvac.harness.text.Words;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads the steps of a trace, each as soon as its line has arrived. Not thread-safe. */
public final class TraceReader implements Closeable {
    private static final int MAX_OPERATION_BYTES = 64;
    private static final byte[] NONE = {};
    private static final Pattern NUMBER = Pattern.compile("0*[0-9]{1,10}");

    private final String name;
    private final Lexer lexer;
    private final Map<String, Operation> operations = new LinkedHashMap<>();
    private @Nullable Noise noise;
    private @Nullable Step ahead;

    /** Reads nothing yet. The name is for messages. */
    public TraceReader(String name, InputStream raw) {
        this.name = name;
        this.lexer = new Lexer(name, raw);
        for (Operation operation : Operation.values()) {
            operations.put(Words.of(operation), operation);
        }
    }

    /** Returns what messages call the trace. */
    public String name() {
        return name;
    }

    /** Reads the first step ahead of time, so that a file that is no trace at all is refused before anything is done. */
    public void checkStart() throws IOException {
        ahead = next();
    }

    /**
     * Returns the next step, or null at the end.
     *
     * @throws TraceException if the line is wrong or cannot be read
     */
    public @Nullable Step next() throws IOException {
        Step step = ahead;
        ahead = null;
        return step != null || !lexer.nextLine() ? step : parseLine();
    }

    private Step parseLine() throws IOException {
        Operation operation = operation();
        String transaction = "";
        String table = "";
        Step.Index index = Step.Index.NONE;
        byte[] key = NONE;
        byte[] value = NONE;
        byte[] end = null;
        switch (operation) {
            case VACUUM, COMPACT, CHECKPOINT -> {}
            case BEGIN, COMMIT, ABORT -> {
                transaction = readName(operation, "the transaction's name");
                if (transaction.equals(Step.ONE_LINE)) {
                    throw lexer.wrong("- is a transaction of one line, and cannot be begun or ended");
                }
            }
            case INDEX, UNINDEX -> {
                table = readName(operation, "the table's name");
                String indexName = readName(operation, "the index's name");
                index = operation == Operation.UNINDEX
                        ? new Step.Index(indexName, 0, 0)
                        : new Step.Index(
                                indexName,
                                readNumber("the offset", Integer.MAX_VALUE),
                                readNumber("the length", Store.MAX_INDEX_KEY_BYTES));
            }
            case CREATE, DROP, PUT, DEL, GET, SCAN, FIND -> {
                transaction = readName(operation, "the transaction's name");
                table = readName(operation, "the table's name");
                if (operation == Operation.FIND) {
                    index = new Step.Index(readName(operation, "the index's name"), 0, 0);
                }
                if (operation == Operation.SCAN || operation == Operation.FIND) {
                    key = lexer.hasField() ? readKey(operation) : NONE;
                    end = lexer.hasField() ? readKey(operation) : null;
                } else if (operation != Operation.CREATE && operation != Operation.DROP) {
                    key = readKey(operation);
                    value = operation == Operation.PUT ? readValue() : NONE;
                }
            }
        }
        if (lexer.hasField()) {
            throw lexer.wrong("too many fields for `" + operation.form()
                    + "`; a field with blanks goes in double quotes, and a comment on a line of its own");
        }
        lexer.endLine();
        return new Step(lexer.line(), operation, transaction, table, index, key, value, end);
    }

    private Operation operation() throws IOException {
        lexer.readField("the first word, which must be an operation,", MAX_OPERATION_BYTES);
        String word = lexer.field().toText();
        Operation operation = operations.get(word.toLowerCase(Locale.ROOT));
        if (operation == null) {
            throw lexer.wrong(Words.quoted(word) + " is no operation; use " + String.join(", ", operations.keySet()));
        }
        return operation;
    }

    private boolean read(Operation operation, String what, int maxBytes) throws IOException {
        if (!lexer.hasField()) {
            throw lexer.wrong("too few fields for `" + operation.form() + "`");
        }
        return lexer.readField(what, maxBytes);
    }

    private String readName(Operation operation, String what) throws IOException {
        read(operation, what, Store.MAX_NAME_BYTES);
        return lexer.field().toText();
    }

    private int readNumber(String what, int most) throws IOException {
        read(Operation.INDEX, what, MAX_OPERATION_BYTES);
        String word = lexer.field().toText();
        if (!NUMBER.matcher(word).matches() || Long.parseLong(word) > most) {
            throw lexer.wrong(what + " is " + Words.quoted(word) + ", and must be a whole number from 0 to " + most);
        }
        return Integer.parseInt(word);
    }

    private byte[] readKey(Operation operation) throws IOException {
        read(operation, "the key", Store.MAX_KEY_BYTES);
        return lexer.field().toBytes();
    }

    private byte[] readValue() throws IOException {
        boolean bare = read(Operation.PUT, "the value", Store.MAX_VALUE_BYTES);
        Field field = lexer.field();
        byte[] word = field.inMemory();
        byte[] generated = bare && word != null ? generated(word, field.length()) : null;
        return generated != null ? generated : field.toBytes();
    }

    /** Returns what a word of the form {@code @SIZE:START} stands for, or null if it has another form. */
    private byte @Nullable [] generated(byte[] word, int length) throws TraceException {
        if (word[0] != '@') {
            return null;
        }
        int at = 1;
        long size = 0;
        for (; at < length && isDigit(word[at]); at++) {
            size = Math.min(size * 10 + word[at] - '0', Store.MAX_VALUE_BYTES + 1L);
        }
        if (at == 1 || at + 1 >= length || word[at] != ':') {
            return null;
        }
        int start = 0;
        for (at++; at < length && isDigit(word[at]); at++) {
            start = (start * 10 + word[at] - '0') % Noise.PERIOD_BYTES;
        }
        if (at < length) {
            return null;
        }
        if (size > Store.MAX_VALUE_BYTES) {
            throw lexer.tooLong("the value", Store.MAX_VALUE_BYTES);
        }
        if (noise == null) {
            noise = new Noise();
        }
        return noise.slice((int) size, start);
    }

    private static boolean isDigit(byte character) {
        return character >= '0' && character <= '9';
    }

    @Override
    public void close() throws IOException {
        lexer.close();
    }
}
