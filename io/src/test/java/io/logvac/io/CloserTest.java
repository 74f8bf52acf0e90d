package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class CloserTest {
    @Test
    void allIsClosedLastFirstAndNoFailureIsLost() {
        List<String> closed = new ArrayList<>();
        Closer closer = new Closer();
        for (String name : List.of("a", "b", "c")) {
            closer.add(() -> {
                closed.add(name);
                if (!name.equals("b")) {
                    throw new IOException(name);
                }
            });
        }
        assertThatThrownBy(closer::close).hasMessage("c").hasSuppressedException(new IOException("a"));
        assertThat(closed).containsExactly("c", "b", "a");
    }

    @Test
    void anErrorLeavesNothingOpen() {
        List<String> closed = new ArrayList<>();
        Closer closer = new Closer();
        for (String name : List.of("a", "b", "c")) {
            closer.add(() -> {
                closed.add(name);
                throw new OutOfMemoryError(name);
            });
        }
        assertThatThrownBy(closer::close).isInstanceOf(OutOfMemoryError.class).hasMessage("c");
        assertThat(closed).containsExactly("c", "b", "a");
    }
}
