/** A host over RocksDB, in the manner of Percolator, with its own timestamps and its own log. Nothing here is API. */
@NullMarked
package io.logvac.examples.rocks;

import org.jspecify.annotations.NullMarked;
