package io.logvac.bench.report;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyOrder;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/**
 * One figure over several runs.
 *
 * @param runs its values in the order of the runs; one at least
 */
@JsonPropertyOrder({"median", "min", "max", "runs"})
public record Spread(List<Double> runs) {
    /** Keeps a copy. */
    public Spread {
        runs = List.copyOf(runs);
    }

    /** Returns the middle value, or the mean of the middle two. */
    @JsonProperty
    public double median() {
        List<Double> sorted = runs.stream().sorted().toList();
        return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
    }

    /** Returns the lowest value. */
    @JsonProperty
    public double min() {
        return Collections.min(runs);
    }

    /** Returns the highest value. */
    @JsonProperty
    public double max() {
        return Collections.max(runs);
    }

    /** Divides round by round, so that each ratio is of two runs that were close in time. */
    public Spread over(Spread divisor) {
        return new Spread(IntStream.range(0, runs.size())
                .mapToObj(round -> runs.get(round) / divisor.runs.get(round))
                .toList());
    }
}
