/**
 * Internal. Copying a table into new files, beside its readers and writers, and judging whether that is worth it.
 */
@NullMarked
package io.logvac.engine.compact;

import org.jspecify.annotations.NullMarked;
