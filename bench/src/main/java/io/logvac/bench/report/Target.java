package io.logvac.bench.report;

import io.logvac.bench.trial.Figure;
import org.jspecify.annotations.Nullable;

/**
 * A goal, and what was measured for it. The median decides.
 *
 * @param what what is measured
 * @param isUpperLimit whether less is better
 * @param limit the goal
 * @param unit what both count
 * @param value the result, or null if a system that it needs did not run
 */
public record Target(
        String what,
        boolean isUpperLimit,
        double limit,
        Figure.Unit unit,
        @Nullable Spread value) {
    /** A ratio that is to reach a limit. */
    public static Target atLeast(String what, double limit, @Nullable Spread value) {
        return new Target(what, false, limit, Figure.Unit.RATIO, value);
    }

    /** A ratio that is to stay within a limit. */
    public static Target atMost(String what, double limit, @Nullable Spread value) {
        return new Target(what, true, limit, Figure.Unit.RATIO, value);
    }

    /** A figure that is to stay within a limit, where the system has it. */
    public static Target atMost(String what, double limit, Row row, Figure figure) {
        return new Target(what, true, limit, figure.unit, row.figures().contains(figure) ? row.spread(figure) : null);
    }

    /** Returns "met", "missed" or "not measured". */
    public String verdict() {
        if (value == null) {
            return "not measured";
        }
        return (isUpperLimit ? value.median() <= limit : value.median() >= limit) ? "met" : "missed";
    }
}
