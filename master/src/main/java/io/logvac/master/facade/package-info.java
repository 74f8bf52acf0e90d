/**
 * Internal. What stands behind the API's interfaces. It puts the collector together, runs its tasks, and closes it.
 */
@NullMarked
package io.logvac.master.facade;

import org.jspecify.annotations.NullMarked;
