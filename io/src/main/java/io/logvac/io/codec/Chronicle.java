package io.logvac.io.codec;

import java.lang.System.Logger.Level;
import java.util.List;
import java.util.Objects;

/**
 * Starts Chronicle Bytes if it can, once, and in silence. It starts SLF4J, which complains on the standard error stream
 * when the host has no provider for it. That complaint is turned off for the moment, unless the host shows any sign of
 * setting SLF4J up. Which logger anyone gets is never changed.
 */
final class Chronicle {
    private static final String UNSAFE_ACCESS = "sun.misc.unsafe.memory.access";
    private static final String VERBOSITY = "slf4j.internal.verbosity";
    private static final List<String> HOST_PROPERTIES = List.of(VERBOSITY, "slf4j.provider");
    private static final List<String> HOST_RESOURCES =
            List.of("META-INF/services/org.slf4j.spi.SLF4JServiceProvider", "org/slf4j/impl/StaticLoggerBinder.class");

    static final boolean RUNS = start();

    private Chronicle() {}

    private static boolean start() {
        System.Logger log = System.getLogger(Chronicle.class.getName());
        // An attempt would fail only after it has logged its error, and changed the JVM's properties.
        if ("deny".equals(System.getProperty(UNSAFE_ACCESS))) {
            log.log(Level.DEBUG, "the codec is the plain one: Chronicle Bytes needs Unsafe, which is denied");
            return false;
        }
        boolean hush = !hostSetsUpSlf4j();
        if (hush) {
            System.setProperty(VERBOSITY, "ERROR");
        }
        try {
            ArrayCodec trial = ChronicleCodec.of(new byte[Long.BYTES]);
            trial.putLong(0, 0);
            log.log(Level.DEBUG, "the codec is Chronicle Bytes");
            return true;
        } catch (LinkageError | AssertionError | RuntimeException e) { // Chronicle wraps what it cannot reach.
            log.log(Level.DEBUG, "the codec is the plain one: Chronicle Bytes is missing or cannot start", e);
            return false;
        } finally {
            if (hush) {
                System.clearProperty(VERBOSITY);
            }
        }
    }

    private static boolean hostSetsUpSlf4j() {
        ClassLoader loader =
                Objects.requireNonNullElse(Chronicle.class.getClassLoader(), ClassLoader.getSystemClassLoader());
        return HOST_PROPERTIES.stream().anyMatch(name -> System.getProperty(name) != null)
                || HOST_RESOURCES.stream().anyMatch(name -> loader.getResource(name) != null);
    }
}
