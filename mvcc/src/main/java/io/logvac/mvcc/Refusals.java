package io.logvac.mvcc;

import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntSupplier;
import java.util.function.Supplier;

/**
 * How a caller is told no.
 *
 * @param maxOpen the most snapshots, writers and holds that may be open, each
 * @param tooOld makes the error for a point that vacuum has passed, from the details
 * @param holdUp says what keeps vacuum back; called under the transaction table's lock
 */
public record Refusals(IntSupplier maxOpen, Function<String, RuntimeException> tooOld, Supplier<String> holdUp) {
    /** Creates refusals that cannot tell what keeps vacuum back. */
    public Refusals(IntSupplier maxOpen, Function<String, RuntimeException> tooOld) {
        this(maxOpen, tooOld, () -> "vacuum is behind");
    }

    /** Refuses one more snapshot, writer or hold past the limit. */
    void requireRoom(int open, String what, Supplier<List<Holder>> holders) {
        if (open >= maxOpen.getAsInt()) {
            throw new IllegalStateException(
                    "there are already " + open + " open " + what + ", which is the limit (max-open)"
                            + holders.get().stream()
                                    .min(Comparator.comparingLong(Holder::sinceMillis))
                                    .map(oldest -> "; the oldest is " + oldest.describe())
                                    .orElse(""));
        }
    }
}
