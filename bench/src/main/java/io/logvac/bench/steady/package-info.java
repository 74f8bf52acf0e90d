/** Runs clients on one system for a time, beside readers, and notes what they feel. */
@NullMarked
package io.logvac.bench.steady;

import org.jspecify.annotations.NullMarked;
