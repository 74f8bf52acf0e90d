package io.logvac.harness.text;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;

/** Writes records as JSON documents. It is slow to load, so a run that wants no document never touches it. */
public final class Json {
    private final ObjectMapper mapper = new ObjectMapper();

    public ObjectNode tree(Record value) {
        return mapper.valueToTree(value);
    }

    public String text(Object value) throws IOException {
        return mapper.writerWithDefaultPrettyPrinter().writeValueAsString(value);
    }
}
