/**
 * Internal. The ledger of an append-only host, behind {@link io.logvac.reclaim.ExtentLedger}. Its folder holds:
 *
 * <pre>
 * control          folders, last commit, floor, holds, counts   {@link io.logvac.reclaim.appendonly.Control}
 * expiring-N       entries in the order of their ids            {@link io.logvac.reclaim.appendonly.Segments}
 * unreachable-N    entries that wait for no id                  the same
 * staged           uncommitted entries past the memory limit    {@link io.logvac.reclaim.appendonly.Staging}
 * progress         how far runs have got                        {@link io.logvac.reclaim.appendonly.Progress}
 * ranges           merged dead ranges that are not punched      {@link io.logvac.reclaim.appendonly.DeadRanges}
 * lock, reserve
 * </pre>
 *
 * <p>A run makes its cutoff durable as the floor, destroys, syncs what it did, and only then replaces {@code progress}.
 * A crash makes it do the same again. That is harmless, since an append-only host never writes to a dead range, and
 * does not use a name again while the ledger has an entry for it.
 */
@NullMarked
package io.logvac.reclaim.appendonly;

import org.jspecify.annotations.NullMarked;
