package io.logvac.bench.scenario;

import io.logvac.VacuumConfig;
import io.logvac.bench.systems.Peer;
import java.time.Duration;
import java.util.Set;

/**
 * What the user has asked of every scenario.
 *
 * @param scale the factor on rows and durations
 * @param duration how long a run lasts that goes by the clock
 * @param runs the timed runs of each system
 * @param peers those to measure
 * @param brief whether to leave out the rows of logvac that no target needs
 * @param cold whether logvac gets no untimed round
 * @param config the collector's settings, before a scenario sets its own
 */
public record Plan(
        double scale, Duration duration, int runs, Set<Peer> peers, boolean brief, boolean cold, VacuumConfig config) {}
