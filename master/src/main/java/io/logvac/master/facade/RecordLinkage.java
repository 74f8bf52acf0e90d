package io.logvac.master.facade;

import static java.lang.invoke.MethodType.methodType;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.runtime.ObjectMethods;

/**
 * JDK 17 remembers the type of the last record component for which it has made {@code equals}, {@code hashCode} or {@code
 * toString}, and so keeps that type's class loader alive. Later JDKs hold it softly.
 */
final class RecordLinkage {
    private RecordLinkage() {}

    /** Has the JDK remember {@code String} in place of any type of logvac's. */
    static void forget() {
        if (Runtime.version().feature() == 17) {
            link("equals", methodType(boolean.class, String.class, Object.class));
            link("hashCode", methodType(int.class, String.class));
            link("toString", methodType(String.class, String.class));
        }
    }

    private static void link(String method, MethodType type) {
        try {
            ObjectMethods.bootstrap(
                    MethodHandles.lookup(), method, type, String.class, "text", MethodHandles.identity(String.class));
        } catch (Throwable e) {
            System.getLogger(RecordLinkage.class.getName())
                    .log(System.Logger.Level.DEBUG, "the JDK may keep logvac's class loader alive", e);
        }
    }
}
