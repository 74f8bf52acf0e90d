/** Internal. An open file of the machine, which outlasts interrupts, renames, and shortages of memory or descriptors. */
@NullMarked
package io.logvac.io.channel;

import org.jspecify.annotations.NullMarked;
