/** The table that the benchmark of compaction copies. */
@NullMarked
package io.logvac.bench.compaction;

import org.jspecify.annotations.NullMarked;
