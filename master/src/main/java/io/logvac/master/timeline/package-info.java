/** For a host with its own clock: its writers wait here until they are decided, and then enter the log by timestamp. */
@NullMarked
package io.logvac.master.timeline;

import org.jspecify.annotations.NullMarked;
