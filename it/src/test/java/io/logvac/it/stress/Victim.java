package io.logvac.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.engine.StoreOptions;
import java.nio.file.Path;
import java.time.Duration;

/** The program that {@link KillTest} kills. It prints "WRITER COUNT" after each commit has returned. */
final class Victim {
    static final String OPENING = "opening";

    private Victim() {}

    public static void main(String[] args) throws Exception {
        Path directory = Path.of(args[0]);
        StoreOptions options = Workload.options();
        System.out.println(OPENING);
        try (Store store = Store.open(directory, options);
                Crew crew = new Crew(Long.parseLong(args[1]))) {
            for (int i = 0; i < Workload.WRITERS; i++) {
                int writer = i;
                crew.repeat(
                        "writer",
                        random -> System.out.println(writer + " " + Workload.commitNext(store, writer, random)));
            }
            crew.repeat("long-reader", random -> {
                try (Session session = store.begin("long-reader")) {
                    crew.runFor(Duration.ofMillis(random.nextInt(300)));
                    assertThat(session.tables()).isNotEmpty();
                }
            });
            crew.repeat("operator", random -> {
                switch (random.nextInt(4)) {
                    case 0 -> store.compact(true, (table, done, total) -> {});
                    case 1 -> store.vacuum().drain();
                    case 2 -> Workload.toggleIndex(store);
                    default -> crew.runFor(Duration.ofMillis(100));
                }
            });
            // It ends by itself if the test has gone away.
            crew.runFor(Duration.ofMinutes(2));
        }
    }
}
