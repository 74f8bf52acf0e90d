/** Internal. Runs a trace against the reference engine, and records what happens: answers, events and report. */
@NullMarked
package io.logvac.harness.replay;

import org.jspecify.annotations.NullMarked;
