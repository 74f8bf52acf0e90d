package io.logvac.bench;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.harness.process.Terminal;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.stream.Stream;

/** A command that has run in this process. */
record Outcome(int status, String out, String err) {
    static Outcome of(Object... words) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        int status = Main.run(
                new Terminal(InputStream.nullInputStream(), out, err, 0),
                Stream.of(words).map(String::valueOf).toArray(String[]::new));
        return new Outcome(status, out.toString(StandardCharsets.UTF_8), err.toString(StandardCharsets.UTF_8));
    }

    Outcome succeeded() {
        assertThat(status).as(err).isZero();
        return this;
    }

    void wasRefused(String message) {
        assertThat(status).as(err).isEqualTo(2);
        assertThat(err).startsWith("logvac: ").contains(message).doesNotContain("\tat ");
    }
}
