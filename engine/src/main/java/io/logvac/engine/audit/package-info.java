/**
 * Internal. Checking a store's checksums and structures, and looking for leaks.
 */
@NullMarked
package io.logvac.engine.audit;

import org.jspecify.annotations.NullMarked;
