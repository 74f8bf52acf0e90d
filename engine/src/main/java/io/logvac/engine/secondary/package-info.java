/** Internal. Builds and drops secondary indexes, beside readers and writers. */
@NullMarked
package io.logvac.engine.secondary;

import org.jspecify.annotations.NullMarked;
