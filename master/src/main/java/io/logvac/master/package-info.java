/**
 * Internal. CUBRID's vacuum master: which blocks go out when, to how many workers, and what happens if a job fails.
 *
 * <p>In this package and those below it, locks are taken in this order: the reaper's or the disk guard's, the
 * checkpoint, the master, the transaction table's or the readers', the pinned list's, the log's. The host is never
 * called under the master's or a later one.
 */
@NullMarked
package io.logvac.master;

import org.jspecify.annotations.NullMarked;
