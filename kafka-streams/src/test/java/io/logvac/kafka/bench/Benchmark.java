package io.logvac.kafka.bench;

import io.logvac.kafka.LogvacStores;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.VersionedBytesStoreSupplier;

/**
 * Runs this store and the built-in one in turns, and prints the medians. The arguments are {@code short} or {@code full}, and then the
 * names of the workloads if not all are wanted. It fails if the two give different answers.
 */
public final class Benchmark {
    private static final List<Workload> SHORT = List.of(
            new Workload("uniform", 50_000, 300_000, 150_000, 100_000),
            new Workload("hot", 16, 60_000, 30_000, 50_000));
    private static final List<Workload> FULL = List.of(
            new Workload("uniform", 100_000, 600_000, 300_000, 200_000),
            new Workload("uniform-large", 1_000_000, 2_000_000, 1_000_000, 100_000),
            new Workload("hot", 16, 150_000, 75_000, 100_000));
    private static final int ROUNDS = 3;
    private static final int WARM_UP_DIVISOR = 5;
    private static final List<VersionedBytesStoreSupplier> STORES = List.of(
            LogvacStores.versioned("store", Workload.RETENTION),
            Stores.persistentVersionedKeyValueStore("store", Workload.RETENTION));

    private Benchmark() {}

    public static void main(String[] args) throws IOException {
        List<Workload> loads = args.length > 0 && args[0].equals("full") ? FULL : SHORT;
        List<String> known = loads.stream().map(Workload::name).toList();
        List<String> wanted = Stream.of(args).skip(1).toList();
        if (args.length == 0 || !List.of("short", "full").contains(args[0]) || !known.containsAll(wanted)) {
            throw new IllegalArgumentException(
                    "give short or full, and then any of " + known + "; not " + List.of(args));
        }
        Path folder = Files.createDirectories(Path.of("target"));
        for (Workload load : SHORT) {
            round(load.dividedBy(WARM_UP_DIVISOR), 0, folder);
        }
        for (Workload load : loads) {
            if (wanted.isEmpty() || wanted.contains(load.name())) {
                measure(load, ROUNDS, folder, System.out);
            }
        }
    }

    static void measure(Workload load, int count, Path folder, PrintStream out) throws IOException {
        List<Trial[]> rounds = new ArrayList<>();
        for (int round = 0; round < count; round++) {
            rounds.add(round(load, round % 2, folder));
        }
        out.printf(
                Locale.ROOT,
                "%n%s: %,d keys, %,d puts, of which %,d are within the retention; medians of %d%n",
                load.name(),
                load.keys(),
                load.puts(),
                load.retained(),
                count);
        out.printf(Locale.ROOT, "%-28s %12s %12s %14s%n", "", "logvac", "built-in", "times as good");
        for (Trial.Figure figure : Trial.Figure.values()) {
            double ours = median(rounds, 0, figure);
            double theirs = median(rounds, 1, figure);
            out.printf(
                    Locale.ROOT,
                    "%-28s %,12.0f %,12.0f %14.2f%n",
                    figure.label,
                    ours,
                    theirs,
                    figure.moreIsBetter ? ours / theirs : theirs / ours);
        }
    }

    private static Trial[] round(Workload load, int first, Path parent) throws IOException {
        Trial[] trials = new Trial[2];
        for (int store : List.of(first, 1 - first)) {
            Path folder = Files.createTempDirectory(parent, "bench");
            try {
                System.gc();
                trials[store] = new Trial(load, STORES.get(store), folder);
            } finally {
                Utils.delete(folder.toFile());
            }
        }
        if (trials[0].answers != trials[1].answers) {
            throw new IllegalStateException("the two stores gave different answers to " + load);
        }
        return trials;
    }

    private static double median(List<Trial[]> rounds, int store, Trial.Figure figure) {
        return rounds.stream()
                .mapToDouble(round -> round[store].figures.get(figure))
                .sorted()
                .toArray()[rounds.size() / 2];
    }
}
