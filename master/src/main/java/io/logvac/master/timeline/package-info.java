/** Internal. The writers of a host with its own clock wait here until decided, and then enter the log by timestamp. */
@NullMarked
package io.logvac.master.timeline;

import org.jspecify.annotations.NullMarked;
