package io.logvac.examples;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.logvac.testkit.HostContract;
import io.logvac.testkit.Setup;
import io.logvac.testkit.Subject;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.opentest4j.TestAbortedException;

/** Runs the test kit against a host that is meant to fail it. */
public final class Kit {
    /** Opens the host. */
    public interface Opener {
        Subject open(Setup setup) throws IOException;
    }

    /** One of the kit's tests. */
    public interface Case {
        void run(HostContract kit, Path scratch) throws IOException;
    }

    private Kit() {}

    /** Expects a test to fail, with some words in its advice. */
    public static void expectAdvice(Opener host, Case test, Path scratch, String advice) {
        assertThatThrownBy(() -> test.run(new Suite(host), scratch))
                .isInstanceOf(AssertionError.class)
                .hasMessageContaining(advice);
    }

    /** Runs every test, and returns the messages of those that fail. */
    public static List<String> failures(Opener host, Path scratch) throws IllegalAccessException {
        List<String> failures = new ArrayList<>();
        for (Method test : HostContract.class.getMethods()) {
            try {
                if (test.isAnnotationPresent(Test.class)) {
                    test.invoke(new Suite(host), scratch);
                }
            } catch (InvocationTargetException e) {
                if (!(e.getCause() instanceof TestAbortedException)) {
                    failures.add(test.getName() + ": " + e.getCause());
                }
            }
        }
        return failures;
    }

    /** Private, so that JUnit runs these tests only when they are called. */
    private static final class Suite extends HostContract {
        private final Opener host;

        Suite(Opener host) {
            this.host = host;
        }

        @Override
        protected Subject open(Setup setup) throws IOException {
            return host.open(setup);
        }
    }
}
