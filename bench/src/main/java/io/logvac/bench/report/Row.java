package io.logvac.bench.report;

import io.logvac.bench.steady.Readers;
import io.logvac.bench.trial.Figure;
import io.logvac.bench.trial.Sample;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one system has measured in one scenario. */
public final class Row {
    /**
     * A steady load over time.
     *
     * @param system who ran it
     * @param readers beside what
     * @param samples its intervals
     */
    public record Course(String system, Readers readers, List<Sample> samples) {}

    private final String name;
    private final Map<String, String> settings;
    private final @Nullable String missing;
    private final Map<Figure, List<Double>> figures = new EnumMap<>(Figure.class);
    private @Nullable Course course;

    Row(String name, Map<String, String> settings, @Nullable String missing) {
        this.name = name;
        this.settings = settings;
        this.missing = missing;
    }

    /** Returns the system's name. */
    public String name() {
        return name;
    }

    /** Adds a run. */
    public void add(Map<Figure, Double> run) {
        run.forEach((figure, value) ->
                figures.computeIfAbsent(figure, first -> new ArrayList<>()).add(value));
    }

    /** Returns a figure, which must have been measured. */
    public Spread spread(Figure figure) {
        return new Spread(Objects.requireNonNull(figures.get(figure), figure.field));
    }

    Set<Figure> figures() {
        return figures.keySet();
    }

    Map<String, String> settings() {
        return settings;
    }

    /** Returns why it could not run, if so. */
    @Nullable
    String missing() {
        return missing;
    }

    /** Keeps the course of the latest run. */
    public void setCourse(Course latest) {
        course = latest;
    }

    @Nullable
    Course course() {
        return course;
    }
}
