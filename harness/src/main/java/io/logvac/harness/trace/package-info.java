/** Internal. Reads the steps of a trace from its text, and generates the built-in workloads. */
@NullMarked
package io.logvac.harness.trace;

import org.jspecify.annotations.NullMarked;
