/**
 * Internal. The one checkpoint that commits everything, and the way back from it: the store's folder, recovery, and
 * the survey of a store that cannot be recovered.
 */
@NullMarked
package io.logvac.master.checkpoint;

import org.jspecify.annotations.NullMarked;
