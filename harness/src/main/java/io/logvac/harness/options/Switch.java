package io.logvac.harness.options;

/** The value of an option that turns something on or off. */
public enum Switch {
    ON,
    OFF
}
