/** Internal. Packing: the books of the host's regions, the choice among them, and the moves. */
@NullMarked
package io.logvac.master.pack;

import org.jspecify.annotations.NullMarked;
