package io.logvac.harness;

/** Whether a commit is durable when it returns. */
public enum Sync {
    COMMIT,
    OFF
}
