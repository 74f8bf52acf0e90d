/** What many idle collectors in one JVM cost. */
@NullMarked
package io.logvac.bench.instances;

import org.jspecify.annotations.NullMarked;
