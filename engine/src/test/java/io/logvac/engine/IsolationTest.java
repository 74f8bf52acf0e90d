package io.logvac.engine;

import static io.logvac.engine.SimulatedStore.TABLE;
import static io.logvac.engine.SimulatedStore.bytes;
import static io.logvac.engine.SimulatedStore.text;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.engine.table.Table;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Each script starts with the row {@code k=0} in table {@code t}. A step is a transaction, where {@code -} is one of its
 * own, an operation, its arguments and, after {@code >}, what must come of it. Each runs alone, then with a vacuum after
 * every step, and then with a compaction too.
 */
@ExtendWith(CapturedLog.class)
class IsolationTest {
    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', textBlock = """
        the snapshot is taken at begin | A begin; - put k 1; A get k > 0; - get k > 1
        an open writer is seen by itself alone | A begin; A put k 1; A put n 2; A scan > k=1,n=2; - scan > k=0
        an abort leaves nothing | A begin; A put n 1; A del k; A abort; - scan > k=0; - put k 2; - put n 3; - scan > k=2,n=3
        a row written again and again has its last value | A begin; A put k 1; A put k 2; A del k; A get k > null; A put k 3; A scan > k=3; A commit; - scan > k=3
        two open writers conflict | A begin; B begin; A put k 1; B put k 2 > conflict; A commit; - get k > 1
        two open inserters conflict | A begin; B begin; A put n 1; B put n 2 > conflict
        an open delete conflicts | A begin; A del k; - put k 1 > conflict; - del k > conflict
        an open insert conflicts though its writer deleted it | A begin; A put n 1; A del n; - put n 2 > conflict; A commit; - put n 3; - get n > 3
        a conflict aborts at once | A begin; B begin; B put n 1; A put k 1; B put k 2 > conflict; A put n 3; A commit; - scan > k=1,n=3
        an update since the snapshot conflicts | A begin; B begin; - put k 1; A put k 2 > conflict; B del k > conflict
        a delete since the snapshot conflicts | A begin; - del k; A put k 1 > conflict
        an unseen live row conflicts | A begin; - put n 1; A put n 2 > conflict
        a row that came and went unseen does not | A begin; A put x 1; - put n 1; - put n 2; - del n; A put n 3; A commit; - get n > 3; - put n 4; - scan > k=0,n=4,x=1
        deleting an unseen row is no write | A begin; B begin; B put n 1; A del n; B commit; A del n; A commit; - get n > 1
        an aborted delete does not clear a later one | A begin; A del k; A abort; B begin; B del k; B commit; - get k > null
        an older snapshot reads a dropped table | A begin; - drop t; - get k > no table; A get k > 0; A put k 1 > conflict
        a write conflicts with an open drop | A begin; A drop t; - get k > 0; - put n 1 > conflict; A abort; - put n 1; - scan > k=0,n=1
        a drop conflicts with an open writer | A begin; A put n 1; - drop t > conflict; A commit; - drop t
        a drop does not conflict with committed rows | A begin; - put n 1; A drop t; A commit; - get k > no table
        two drops conflict | A begin; B begin; A drop t; - drop t > conflict; A commit; B drop t > conflict
        two open creates conflict | A begin; A create u; - create u > conflict; A abort; - create u
        a create conflicts with a live table that it cannot see | A begin; - create u; A create u > conflict
        a table that came and went unseen does not | A begin; - create u; - drop u; A create u; A commit; - create u > exists
        a table made anew is empty | O begin; A begin; A drop t; A create t; A put n 1; A scan > n=1; A commit; - scan > n=1; O scan > k=0
        an aborted drop and create keeps the old table | A begin; A put k 1; A drop t; A create t; A put n 1; A abort; - scan > k=0
        """)
    void followsTheRules(String rule, String script) throws IOException {
        for (int cleaning = 0; cleaning < 3; cleaning++) {
            try (SimulatedStore sim = new SimulatedStore(cleaning)) {
                sim.commit("k", "0");
                Map<String, Session> open = new HashMap<>();
                for (String step : script.split("; ", -1)) {
                    String[] sides = step.split(" > ", -1);
                    assertThat(run(sim, open, sides[0].split(" ", -1)))
                            .as("%s: %s, cleaning %d", rule, step, cleaning)
                            .isEqualTo(sides.length > 1 ? sides[1] : "");
                    if (cleaning > 1) {
                        for (Table table : sim.store.host().catalog().current()) {
                            sim.store.host().rewrites().start(table, step.length() % 2 == 0);
                        }
                        sim.store.finishCompactions();
                    }
                    if (cleaning > 0) {
                        sim.drain();
                    }
                }
            }
        }
    }

    private static String run(SimulatedStore sim, Map<String, Session> open, String[] words) throws IOException {
        try (Session own = sim.begin()) {
            Session session = words[0].equals("-") ? own : open.computeIfAbsent(words[0], sim.store::begin);
            String answer = "";
            switch (words[1]) {
                case "put" -> SimulatedStore.write(session, words[2], words[3]);
                case "del" -> SimulatedStore.write(session, words[2], null);
                case "get" -> answer = String.valueOf(text(session.get(TABLE, bytes(words[2]))));
                case "scan" -> answer = SimulatedStore.rows(session).toString().replaceAll("[{} ]", "");
                case "create" -> session.createTable(words[2]);
                case "drop" -> session.dropTable(words[2]);
                case "commit" -> session.commit();
                case "abort" -> session.abort();
                default -> assertThat(words[1]).isEqualTo("begin");
            }
            own.commit();
            return answer;
        } catch (ConflictException e) {
            return "conflict";
        } catch (NoSuchTableException e) {
            return "no table";
        } catch (TableExistsException e) {
            return "exists";
        }
    }
}
