/** Internal. The scenarios: who runs what in each, in which order, and against which targets. */
@NullMarked
package io.logvac.bench.scenario;

import org.jspecify.annotations.NullMarked;
