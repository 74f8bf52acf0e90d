/** Internal. logvac on its reference engine. */
@NullMarked
package io.logvac.bench.systems.engine;

import org.jspecify.annotations.NullMarked;
