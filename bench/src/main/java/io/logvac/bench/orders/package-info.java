/** Internal. Order entry, derived from TPC-C: its tables, its five transactions and its consistency conditions. */
@NullMarked
package io.logvac.bench.orders;

import org.jspecify.annotations.NullMarked;
