package io.logvac.bench.report;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.logvac.bench.machine.Floor;
import io.logvac.bench.machine.Machine;
import io.logvac.harness.text.Json;
import java.io.IOException;
import java.time.Instant;
import java.util.List;

/** The results for programs, with every run's values. */
public final class JsonReport {
    private static final int FORMAT = 1;

    private JsonReport() {}

    /** Returns the document. */
    public static String of(Machine machine, Floor floor, double scale, int runs, List<Section> sections)
            throws IOException {
        ObjectNode root = JsonNodeFactory.instance.objectNode();
        root.put("format", FORMAT).put("writtenAt", Instant.now().toString());
        root.put("scale", scale).put("runs", runs);
        root.putPOJO("machine", machine).putPOJO("floor", floor);
        ArrayNode scenarios = root.putArray("scenarios");
        sections.forEach(section -> write(section, scenarios.addObject()));
        return new Json().text(root) + "\n";
    }

    private static void write(Section section, ObjectNode json) {
        json.put("name", section.name()).put("work", section.description());
        ArrayNode systems = json.putArray("systems");
        for (Row row : section.rows) {
            ObjectNode system = systems.addObject().put("name", row.name());
            if (row.missing() != null) {
                system.put("missing", row.missing());
            }
            row.figures().forEach(figure -> system.putPOJO(figure.field, row.spread(figure)));
            Row.Course course = row.course();
            if (course != null) {
                system.putPOJO("overTime", course.samples());
            }
            system.putPOJO("settings", row.settings());
        }
        json.putPOJO("ratios", section.ratios);
        ArrayNode targets = json.putArray("targets");
        for (Target target : section.targets) {
            targets.addObject()
                    .put("what", target.what())
                    .put(target.isUpperLimit() ? "atMost" : "atLeast", target.limit())
                    .put("verdict", target.verdict())
                    .putPOJO("value", target.value());
        }
    }
}
