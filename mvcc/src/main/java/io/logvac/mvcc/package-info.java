/**
 * Internal. Who can see what: the transactions, snapshots and holds, and in {@link io.logvac.mvcc.Picture} the one
 * rule for when a version is dead.
 */
@NullMarked
package io.logvac.mvcc;

import org.jspecify.annotations.NullMarked;
