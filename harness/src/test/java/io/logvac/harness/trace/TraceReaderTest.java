package io.logvac.harness.trace;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.harness.trace.encoding.ChunkStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.zip.CRC32;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class TraceReaderTest {
    private static final String CLEAN = """
            # é comment
            create - t

            put - t "é 漢" "a \\"b\\"\\n\\u00e9\\ud83d\\ude00\\/"
            put w t 😀\\ ""
            scan - t a ""
            vacuum
            """;
    private static final List<String> CLEAN_STEPS = List.of(
            "2 CREATE|-|t|||null",
            "4 PUT|-|t|é 漢|a \"b\"\né😀/|null",
            "5 PUT|w|t|😀\\||null",
            "6 SCAN|-|t|a||",
            "7 VACUUM|||||null");

    static Map<String, byte[]> forms() throws IOException {
        String windows = "\ufeff" + CLEAN.replace("\n", "\r\n");
        byte[] clean = CLEAN.getBytes(UTF_8);
        return Map.of(
                "clean", clean,
                "BOM and CRLF", windows.getBytes(UTF_8),
                "CR", CLEAN.replace("\n", "\r").getBytes(UTF_8),
                "UTF-16LE", windows.getBytes(UTF_16LE),
                "UTF-16BE", windows.getBytes(UTF_16BE),
                "typed",
                        CLEAN.replace("put - ", " \tPUT\t-  ")
                                .replace("# ", "  #")
                                .strip()
                                .getBytes(UTF_8),
                "joined files", CLEAN.replace("vacuum", "\ufeffvacuum").getBytes(UTF_8),
                "gzip", gzip(clean),
                "gzipped UTF-16", gzip(windows.getBytes(UTF_16LE)),
                "two gzip members",
                        join(gzip(Arrays.copyOf(clean, 3)), gzip(Arrays.copyOfRange(clean, 3, clean.length))));
    }

    @Test
    void everySavedFormGivesTheSameStepsHoweverItsBytesArrive() throws IOException {
        for (Map.Entry<String, byte[]> form : forms().entrySet()) {
            assertThat(steps(new ByteArrayInputStream(form.getValue())))
                    .as(form.getKey())
                    .isEqualTo(CLEAN_STEPS);
            assertThat(steps(trickle(form.getValue()))).as(form.getKey()).isEqualTo(CLEAN_STEPS);
        }
    }

    @Test
    void aLineIsReturnedWithoutReadingPastItsEnd() throws IOException {
        for (byte[] line : List.of(
                "vacuum\n".getBytes(UTF_8),
                "vacuum\r".getBytes(UTF_8),
                "\ufeffvacuum\n".getBytes(UTF_16LE),
                gzip("vacuum\n".getBytes(UTF_8)))) {
            InputStream silent = new InputStream() {
                @Override
                public int read() {
                    throw new AssertionError("this read would block");
                }

                @Override
                public int read(byte[] into, int offset, int length) {
                    return read();
                }
            };
            TraceReader reader = new TraceReader("t", new SequenceInputStream(new ByteArrayInputStream(line), silent));
            assertThat(reader.next().operation()).isEqualTo(Operation.VACUUM);
        }
    }

    @Test
    void aGeneratedValueIsTheNoise() throws IOException {
        assertThat(HexFormat.of().formatHex(value("@8:0"))).isEqualTo("afcd1d7b39a820e2");
        CRC32 crc = new CRC32();
        crc.update(value("@5000:7"));
        assertThat(crc.getValue()).isEqualTo(3353191345L);
        assertThat(value("@3:1048575")).endsWith((byte) 0xaf, (byte) 0xcd).hasSize(3);
        assertThat(value("@8:104857600000000000000000000")).isEqualTo(value("@8:0"));
        assertThat(value("@0:0")).isEmpty();
    }

    @Test
    void otherWordsWithAnAtSignAreThemselves() throws IOException {
        for (String word : List.of("@", "@5", "@5:", "@:5", "@5:7x", "@-5:7", "a@5:7")) {
            assertThat(value(word)).asString(UTF_8).isEqualTo(word);
        }
        assertThat(value("\"@5:7\"")).asString(UTF_8).isEqualTo("@5:7");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            putt - t k v | "putt" is no operation
            put - t k | too few fields for `put T TABLE KEY VALUE`
            put - t k two words | too many fields
            vacuum t | too many fields
            scan - t a b c | too many fields
            begin - | cannot be begun or ended
            commit - | cannot be begun or ended
            put - t "k v | a quote is not closed
            put - t k "v\\ | a quote is not closed
            put - t k"k v | a bare word has a quote
            put - t "k"k v | closing quote
            put - t "C:\\dir" v | escape that JSON does not know
            put - t "\\u12g4" v | four hexadecimal digits
            put - t "\\ud83d" v | lone surrogate \\ud83d
            put - t "\\ud83d\\u0041" v | lone surrogate \\ud83d
            put - t "\\ude00" v | lone surrogate \\ude00
            put - t k\u00a0k v | U+00A0
            put - t k\u001bk v | \\u001b
            put - t k @67108865:0 | limit of 67,108,864 bytes
            put - t k @18446744073709551617:0 | limit of 67,108,864 bytes
            """)
    void aWrongLineIsRefusedWithItsNumberAndCause(String line, String cause) {
        assertRefused(("vacuum\r\n\n# c\n" + line + "\nvacuum\n").getBytes(UTF_8), 4, cause);
    }

    @Test
    void bytesThatAreNotInTheEncodingAreRefusedOnTheirLine() {
        String trace = "vacuum\nput - t café v\n";
        assertRefused(trace.getBytes(Charset.forName("windows-1252")), 2, "legacy code page");
        assertRefused("vacuum\n# café\n".getBytes(Charset.forName("windows-1252")), 2, "legacy code page");
        assertRefused(trace.getBytes(UTF_16LE), 1, "UTF-16 without a byte-order mark");
        assertRefused(("\ufeff" + trace).getBytes(Charset.forName("UTF-32LE")), 1, "UTF-32");
        assertRefused(join("\ufeffvacuum\nget - t ".getBytes(UTF_16BE), hex("d83d0041000a")), 2, "lone surrogate");
        assertRefused(join("\ufeffvacuum\nget - t k".getBytes(UTF_16BE), hex("00")), 2, "middle of a character");
        byte[] start = "vacuum\nget - t ".getBytes(UTF_8);
        assertRefused(join(start, hex("eda0bd0a")), 2, "lone surrogate");
        for (String illegal : List.of("c080", "e08080", "f0808080", "f4908080", "80", "ff", "e6bc", "e6bc0a")) {
            assertRefused(join(start, hex(illegal)), 2, "not valid UTF-8");
        }
    }

    @Test
    void aGzipFileCutAnywhereButBetweenMembersIsRefused() throws IOException {
        byte[] member = gzip("put - t key value\n".getBytes(UTF_8));
        byte[] whole = join(member, member);
        for (int length = 2; length < whole.length; length++) {
            byte[] cut = Arrays.copyOf(whole, length);
            if (length != member.length) {
                assertThatThrownBy(() -> steps(new ByteArrayInputStream(cut)))
                        .hasMessageContaining("gzip file is cut short");
                assertThatThrownBy(() -> steps(trickle(cut))).hasMessageContaining("gzip file is cut short");
            }
        }
        member[member.length - 6] ^= 1;
        assertRefused(member, 2, "gzip file is damaged");
    }

    @Test
    void fieldsMayReachTheirLimitsButNotPassThem() throws IOException {
        assertThat(steps("get " + "n".repeat(255) + " " + "t".repeat(255) + " " + "é".repeat(512)))
                .hasSize(1);
        assertRefused(
                ("get - t " + "é".repeat(512) + "k").getBytes(UTF_8), 1, "the key is longer than the limit of 1,024");
        assertRefused(("create - " + "t".repeat(256)).getBytes(UTF_8), 1, "the table's name is longer");
        String longest = "0123456é".repeat((64 << 20) / 9) + "abcd";
        assertThat(Arrays.equals(value(longest), longest.getBytes(UTF_8))).isTrue();
        assertThatThrownBy(() -> value(longest + "e")).hasMessageContaining("the value is longer");
    }

    @ParameterizedTest
    @CsvSource({"'', x", "'', ' '", "#, x", "'get - t ', k", "'put - t k ', v", "'put - t k \"', ' '", "'vacuum', ' '"})
    void anEndlessLineIsRefused(String start, char repeated) {
        InputStream endless = new ChunkStream() {
            @Override
            protected byte[] nextChunk() {
                return String.valueOf(repeated).repeat(1 << 16).getBytes(UTF_8);
            }
        };
        assertThatThrownBy(
                        () -> steps(new SequenceInputStream(new ByteArrayInputStream(start.getBytes(UTF_8)), endless)))
                .isInstanceOf(TraceException.class)
                .hasMessageContaining("line 1: ")
                .hasMessageContaining("long");
    }

    @Test
    void changedBytesGiveStepsOrATraceErrorAndTheSameHoweverTheyArrive() throws IOException {
        long seed = Long.getLong("seed", 1);
        System.out.println("seed " + seed);
        SplittableRandom random = new SplittableRandom(seed);
        for (byte[] form : List.of(CLEAN.getBytes(UTF_8), ("\ufeff" + CLEAN).getBytes(UTF_16LE))) {
            for (int i = 0; i < 500; i++) {
                byte[] changed = form.clone();
                changed[random.nextInt(changed.length)] = (byte) random.nextInt(256);
                assertThat(outcome(trickle(changed))).isEqualTo(outcome(new ByteArrayInputStream(changed)));
            }
        }
    }

    @ParameterizedTest
    @EnumSource(Workload.class)
    void aWorkloadIsATraceThatEndsEveryTransaction(Workload workload) throws IOException {
        Set<String> open = new HashSet<>();
        try (TraceSource source = TraceSource.workload(workload)) {
            for (Step step = source.reader().next();
                    step != null;
                    step = source.reader().next()) {
                switch (step.operation()) {
                    case BEGIN -> assertThat(open.add(step.transaction())).isTrue();
                    case COMMIT, ABORT ->
                        assertThat(open.remove(step.transaction())).isTrue();
                    default -> {}
                }
            }
            assertThat(source.share().getAsDouble()).isEqualTo(1);
        }
        assertThat(open).isEmpty();
    }

    private static Object outcome(InputStream in) throws IOException {
        try {
            return steps(in);
        } catch (TraceException e) {
            return e.getMessage();
        }
    }

    private static void assertRefused(byte[] trace, int line, String cause) {
        assertThatThrownBy(() -> steps(new ByteArrayInputStream(trace)))
                .isInstanceOf(TraceException.class)
                .hasMessageStartingWith("test, line " + line + ": ")
                .hasMessageContaining(cause);
    }

    private static byte[] value(String field) throws IOException {
        try (TraceReader reader =
                new TraceReader("test", new ByteArrayInputStream(("put - t k " + field).getBytes(UTF_8)))) {
            return reader.next().value();
        }
    }

    private static List<String> steps(String trace) throws IOException {
        return steps(new ByteArrayInputStream(trace.getBytes(UTF_8)));
    }

    private static List<String> steps(InputStream in) throws IOException {
        List<String> steps = new ArrayList<>();
        try (TraceReader reader = new TraceReader("test", in)) {
            for (Step step = reader.next(); step != null; step = reader.next()) {
                steps.add(String.join(
                        "|",
                        step.line() + " " + step.operation(),
                        step.transaction(),
                        step.table(),
                        new String(step.key(), UTF_8),
                        new String(step.value(), UTF_8),
                        step.end() == null ? "null" : new String(step.end(), UTF_8)));
            }
        }
        return steps;
    }

    /** Gives a byte at a time and never says that more is available, as a slow pipe may. */
    private static InputStream trickle(byte[] bytes) {
        return new ChunkStream() {
            private int at;

            @Override
            protected byte[] nextChunk() {
                return at == bytes.length ? null : new byte[] {bytes[at++]};
            }
        };
    }

    private static byte[] gzip(byte[] plain) throws IOException {
        ByteArrayOutputStream packed = new ByteArrayOutputStream();
        try (GZIPOutputStream out = new GZIPOutputStream(packed)) {
            out.write(plain);
        }
        return packed.toByteArray();
    }

    private static byte[] hex(String digits) {
        return HexFormat.of().parseHex(digits);
    }

    private static byte[] join(byte[] first, byte[] second) {
        return ByteBuffer.allocate(first.length + second.length)
                .put(first)
                .put(second)
                .array();
    }
}
