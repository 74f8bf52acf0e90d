package io.logvac.harness.trace;

import io.logvac.harness.text.Words;
import io.logvac.harness.trace.encoding.TraceEncoding;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.Locale;

/**
 * Splits a trace into lines and fields. It never holds a whole line, and never reads past the end of one before it is
 * asked for the next.
 */
final class Lexer implements Closeable {
    /** The most that a line may have besides the fields' content: its blanks, or a comment. */
    static final int MAX_FILLER_BYTES = 1 << 20;

    private static final int END = -1;
    private static final int BYTE_ORDER_MARK = 0xfeff;

    private final String name;
    private final byte[] buffer = new byte[1 << 16];
    private final Field field = new Field();
    private InputStream in;
    private int position;
    private int limit;
    private boolean started;
    private boolean ended;
    private boolean afterCarriageReturn;
    private long line;
    private int fillerBytes;

    Lexer(String name, InputStream raw) {
        this.name = name;
        this.in = raw;
    }

    long line() {
        return line;
    }

    Field field() {
        return field;
    }

    TraceException wrong(String problem) {
        return new TraceException(name, line, problem, null);
    }

    TraceException tooLong(String what, int maxBytes) {
        return wrong(what + " is longer than the limit of " + Words.count(maxBytes, "byte"));
    }

    /** Moves to the first field of the next line that has one. Returns false at the end of the trace. */
    boolean nextLine() throws IOException {
        while (true) {
            line++;
            fillerBytes = 0;
            if (afterCarriageReturn && peek() == '\n') {
                position++;
            }
            // A mark may start any line, where files were joined.
            if (peek() == 0xef && codePoint() != BYTE_ORDER_MARK) {
                throw wrong("the line does not start with an operation");
            }
            if (hasField()) {
                if (peek() != '#') {
                    return true;
                }
                skipComment();
            }
            if (peek() == END) {
                return false;
            }
            endLine();
        }
    }

    /** Steps over the line break, which must be next. */
    void endLine() throws IOException {
        int next = peek();
        afterCarriageReturn = next == '\r';
        position += next == END ? 0 : 1;
    }

    /** Skips blanks, and tells whether the line goes on. */
    boolean hasField() throws IOException {
        while (isBlank(peek())) {
            position++;
            countFiller(1);
        }
        return !endsLine(peek());
    }

    private void skipComment() throws IOException {
        for (int next = peek(); !endsLine(next); next = peek()) {
            if (next == 0) {
                throw controlCharacter(next);
            }
            countFiller(next < 0x80 ? 1 : Integer.numberOfLeadingZeros(~next << 24));
            codePoint();
        }
    }

    private void countFiller(int bytes) throws TraceException {
        fillerBytes += bytes;
        if (fillerBytes > MAX_FILLER_BYTES) {
            throw wrong("the line is too long: it has more than 1 MiB of blanks or comment");
        }
    }

    /** Reads the field that {@link #hasField} found, and tells whether it was a bare word. */
    boolean readField(String what, int maxBytes) throws IOException {
        field.clear();
        boolean bare = peek() != '"';
        position += bare ? 0 : 1;
        boolean more = true;
        while (more) {
            int start = position;
            int at = start;
            int lowestPlain = bare ? '!' : ' ';
            while (at < limit && buffer[at] >= lowestPlain && buffer[at] != '"' && (bare || buffer[at] != '\\')) {
                at++;
            }
            position = at;
            field.append(buffer, start, at - start);
            int next = peek();
            if (at == start) {
                more = bare ? continueWord(next) : continueString(next);
            }
            if (field.length() > maxBytes) {
                throw tooLong(what, maxBytes);
            }
        }
        return bare;
    }

    private boolean continueWord(int next) throws IOException {
        if (isBlank(next) || endsLine(next)) {
            return false;
        } else if (next == '"') {
            throw wrong("a bare word has a quote in it; write the whole field as a JSON string");
        } else if (next < ' ') {
            throw controlCharacter(next);
        } else if (next >= 0x80) {
            int character = codePoint();
            if (Character.isSpaceChar(character) || character == BYTE_ORDER_MARK || character == 0x200b) {
                throw wrong(String.format(
                        Locale.ROOT,
                        "a bare word has the invisible character U+%04X (%s); use a plain blank between fields,"
                                + " or write the field as a JSON string",
                        character,
                        Character.getName(character)));
            }
            append(character);
        }
        return true;
    }

    private boolean continueString(int next) throws IOException {
        if (endsLine(next)) {
            throw wrong("a quote is not closed");
        } else if (next == '"') {
            position++;
            if (!isBlank(peek()) && !endsLine(peek())) {
                throw wrong("a closing quote must be followed by a blank; a quote inside a string is written \\\"");
            }
            return false;
        } else if (next == '\\') {
            position++;
            append(escape());
        } else if (next < ' ') {
            throw controlCharacter(next);
        } else if (next >= 0x80) {
            append(codePoint());
        }
        return true;
    }

    private int escape() throws IOException {
        int letter = take();
        int known = "\"\\/bfnrt".indexOf(letter);
        if (known >= 0) {
            return "\"\\/\b\f\n\r\t".charAt(known);
        } else if (letter != 'u') {
            throw wrong(
                    endsLine(letter)
                            ? "a quote is not closed"
                            : "a string has an escape that JSON does not know; a backslash is written \\\\");
        }
        char first = hexUnit();
        if (!Character.isSurrogate(first)) {
            return first;
        }
        if (Character.isHighSurrogate(first) && take() == '\\' && take() == 'u') {
            char second = hexUnit();
            if (Character.isLowSurrogate(second)) {
                return Character.toCodePoint(first, second);
            }
        }
        throw wrong(
                "a string has the lone surrogate \\u" + HexFormat.of().toHexDigits(first) + ", which is no character");
    }

    private char hexUnit() throws IOException {
        int unit = 0;
        for (int i = 0; i < 4; i++) {
            int digit = take();
            if (!HexFormat.isHexDigit(digit)) {
                throw wrong("\\u must be followed by four hexadecimal digits");
            }
            unit = (unit << 4) | HexFormat.fromHexDigit(digit);
        }
        return (char) unit;
    }

    private void append(int character) throws IOException {
        byte[] encoded = Character.toString(character).getBytes(StandardCharsets.UTF_8);
        field.append(encoded, 0, encoded.length);
    }

    /** Takes one character, which must be in its shortest form and no surrogate. */
    private int codePoint() throws IOException {
        int first = take();
        if (first < 0x80) {
            return first;
        }
        int following = first >= 0xf0 ? 3 : first >= 0xe0 ? 2 : 1;
        int character = first & (0x3f >> following);
        boolean valid = first >= 0xc2 && first <= 0xf4;
        for (int i = 0; valid && i < following; i++) {
            int next = take();
            if (next == END && i > 0) {
                throw wrong("the text is not valid UTF-8: it ends in the middle of a character");
            }
            valid = (next & 0xc0) == 0x80;
            character = (character << 6) | (next & 0x3f);
        }
        if (valid && following == 2 && Character.isSurrogate((char) character)) {
            throw wrong("the text is not valid UTF-8: it has a lone surrogate");
        }
        int least = following == 3 ? 0x10000 : following == 2 ? 0x800 : 0x80;
        if (!valid || character < least || character > Character.MAX_CODE_POINT) {
            throw wrong(String.format(
                    Locale.ROOT,
                    "the byte 0x%02X is not valid UTF-8 here; if the trace is in a legacy code page such as"
                            + " Windows-1252, save it as UTF-8",
                    first));
        }
        return character;
    }

    private TraceException controlCharacter(int character) {
        return wrong(
                character == 0
                        ? "there is a NUL byte; if the trace is UTF-16 without a byte-order mark, save it as UTF-8"
                        : String.format(
                                Locale.ROOT,
                                "there is a control character; write it as \\u%04x in a JSON string",
                                character));
    }

    private static boolean isBlank(int next) {
        return next == ' ' || next == '\t';
    }

    private static boolean endsLine(int next) {
        return next == '\n' || next == '\r' || next == END;
    }

    private int take() throws IOException {
        int next = peek();
        position += next == END ? 0 : 1;
        return next;
    }

    private int peek() throws IOException {
        return position < limit || refill() ? buffer[position] & 0xff : END;
    }

    private boolean refill() throws TraceException {
        try {
            if (!started) {
                started = true;
                in = TraceEncoding.asUtf8(in);
            }
            position = 0;
            limit = 0;
            while (limit == 0 && !ended) {
                int count = in.read(buffer, 0, buffer.length);
                ended = count < 0;
                limit = Math.max(0, count);
            }
            return limit > 0;
        } catch (IOException e) {
            throw new TraceException(name, line, String.valueOf(e.getMessage()), e);
        }
    }

    @Override
    public void close() throws IOException {
        try (field) {
            in.close();
        }
    }
}
