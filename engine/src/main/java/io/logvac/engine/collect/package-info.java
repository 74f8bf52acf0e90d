/**
 * Internal. What vacuum does: removing a batch of garbage from a table's index and heap.
 */
@NullMarked
package io.logvac.engine.collect;

import org.jspecify.annotations.NullMarked;
