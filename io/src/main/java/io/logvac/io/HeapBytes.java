package io.logvac.io;

import java.util.List;
import java.util.Objects;
import net.openhft.chronicle.bytes.Bytes;

/**
 * Makes on-heap Chronicle Bytes, and loads that library in silence. It starts SLF4J, which complains on the standard
 * error stream when the host has no provider for it. That complaint is turned off for the moment, unless the host shows
 * any sign of setting SLF4J up. Which logger anyone gets is never changed.
 */
final class HeapBytes {
    private static final String VERBOSITY = "slf4j.internal.verbosity";
    private static final List<String> HOST_PROPERTIES = List.of(VERBOSITY, "slf4j.provider");
    private static final List<String> HOST_RESOURCES =
            List.of("META-INF/services/org.slf4j.spi.SLF4JServiceProvider", "org/slf4j/impl/StaticLoggerBinder.class");

    static {
        boolean hush = !hostSetsUpSlf4j();
        if (hush) {
            System.setProperty(VERBOSITY, "ERROR");
        }
        try {
            Bytes.allocateElasticOnHeap(1).releaseLast();
        } finally {
            if (hush) {
                System.clearProperty(VERBOSITY);
            }
        }
    }

    private HeapBytes() {}

    /** Returns an empty buffer that grows. */
    static Bytes<?> elastic(int initialBytes) {
        return forAnyThread(Bytes.allocateElasticOnHeap(initialBytes));
    }

    /** Returns a reader of an array. */
    static Bytes<?> reading(byte[] array) {
        return forAnyThread(Bytes.wrapForRead(array));
    }

    /** Chronicle ties a buffer to the first thread that uses it, though threads may take turns under a lock. */
    private static Bytes<?> forAnyThread(Bytes<?> bytes) {
        bytes.singleThreadedCheckDisabled(true);
        return bytes;
    }

    private static boolean hostSetsUpSlf4j() {
        ClassLoader loader =
                Objects.requireNonNullElse(Bytes.class.getClassLoader(), ClassLoader.getSystemClassLoader());
        return HOST_PROPERTIES.stream().anyMatch(name -> System.getProperty(name) != null)
                || HOST_RESOURCES.stream().anyMatch(name -> loader.getResource(name) != null);
    }
}
