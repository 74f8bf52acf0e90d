package io.logvac.harness.options;

/** Whether a commit is durable when it returns. */
public enum Sync {
    COMMIT,
    OFF
}
