/** Internal. What many stores share: threads, turns at the workers, the limit on I/O and the reserve. */
@NullMarked
package io.logvac.master.runtime;

import org.jspecify.annotations.NullMarked;
