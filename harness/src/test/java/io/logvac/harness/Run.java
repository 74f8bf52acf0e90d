package io.logvac.harness;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.logvac.harness.process.Terminal;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A finished run of the command in this process. */
record Run(int status, String out, String err) {
    static Run logvac(Object... args) {
        return withInput("", 0, args);
    }

    static Run replay(String trace, Object... options) {
        return withInput(
                trace,
                0,
                Stream.concat(Stream.of("replay", "-"), Stream.of(options)).toArray());
    }

    static Run withInput(String input, int columns, Object... args) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        int status = Logvac.run(
                new Terminal(new ByteArrayInputStream(input.getBytes(UTF_8)), out, err, columns),
                Stream.of(args).map(String::valueOf).toArray(String[]::new));
        return new Run(status, out.toString(UTF_8), err.toString(UTF_8));
    }

    /** Returns one transaction that puts the rows from 0 into the table {@code t}. */
    static String puts(int rows, int sizeBytes) {
        return IntStream.range(0, rows)
                .mapToObj(row -> "put w t k%05d @%d:%d\n".formatted(row, sizeBytes, row))
                .collect(Collectors.joining("", "begin w\n", "commit w\n"));
    }

    Run succeeds() {
        assertThat(status).as(err).isZero();
        return this;
    }

    Run fails(int expected, String... words) {
        assertThat(status).as(err).isEqualTo(expected);
        assertThat(err).startsWith("logvac: ").contains(words).doesNotContain("\tat ", "Exception");
        return this;
    }

    JsonNode json() throws IOException {
        return new ObjectMapper().readTree(out);
    }
}
