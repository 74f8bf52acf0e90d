/**
 * Internal. The ledger of a copy-on-write host, whose state is saved in the library's checkpoint. {@link
 * io.logvac.reclaim.copyonwrite.SpaceLedger} says why it is correct.
 */
@NullMarked
package io.logvac.reclaim.copyonwrite;

import org.jspecify.annotations.NullMarked;
