/** Internal. The machine under the benchmark: what it is, its floor rates, its programs and the scratch folder. */
@NullMarked
package io.logvac.bench.machine;

import org.jspecify.annotations.NullMarked;
