package io.logvac.harness.trace;

import io.logvac.harness.text.Words;

/** What a trace line does. */
public enum Operation {
    BEGIN("T"),
    COMMIT("T"),
    ABORT("T"),
    CREATE("T TABLE"),
    DROP("T TABLE"),
    PUT("T TABLE KEY VALUE"),
    DEL("T TABLE KEY"),
    GET("T TABLE KEY"),
    SCAN("T TABLE [FROM [TO]]"),
    FIND("T TABLE NAME [FROM [TO]]"),
    INDEX("TABLE NAME OFFSET LENGTH"),
    UNINDEX("TABLE NAME"),
    VACUUM(""),
    COMPACT(""),
    CHECKPOINT("");

    private final String fields;

    Operation(String fields) {
        this.fields = fields;
    }

    String form() {
        return (Words.of(this) + " " + fields).strip();
    }
}
