package io.logvac.reclaim.appendonly;

import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import java.io.IOException;

/** What runs have done since the ledger was opened, and what they have left. It is saved as its fields in order. */
public record RunTotals(
        boolean canPunch,
        long leftoverBytes,
        long unpunchedBytes,
        long undeleted,
        long punchedBytes,
        long deletedBytes,
        String failure) {
    static final RunTotals NONE = new RunTotals(true, 0, 0, 0, 0, 0, "");

    static RunTotals read(Decoder in) throws IOException {
        return new RunTotals(in.flag(), in.number(), in.number(), in.number(), in.number(), in.number(), in.text());
    }

    void write(Encoder out) {
        out.flag(canPunch).number(leftoverBytes).number(unpunchedBytes).number(undeleted);
        out.number(punchedBytes).number(deletedBytes).text(failure);
    }
}
