/** Internal. PostgreSQL and InnoDB, as servers that the benchmark starts for itself. */
@NullMarked
package io.logvac.bench.systems.sql;

import org.jspecify.annotations.NullMarked;
