/** Internal. RocksDB, in this process. */
@NullMarked
package io.logvac.bench.systems.rocks;

import org.jspecify.annotations.NullMarked;
