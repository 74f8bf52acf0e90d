package io.logvac.mvcc;

import java.util.function.Function;
import java.util.function.IntSupplier;

/**
 * How a caller is told no.
 *
 * @param maxOpen the most snapshots, writers and holds that may be open, each
 * @param tooOld makes the error for a point that vacuum has passed, from the details
 */
public record Refusals(IntSupplier maxOpen, Function<String, RuntimeException> tooOld) {
    /** Refuses one more snapshot, writer or hold past the limit. */
    void requireRoom(int open, String what) {
        if (open >= maxOpen.getAsInt()) {
            throw new IllegalStateException(
                    "there are already " + open + " open " + what + ", which is the limit (max-open)");
        }
    }
}
