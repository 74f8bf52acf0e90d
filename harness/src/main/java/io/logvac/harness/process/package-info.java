/** Internal. What a command needs as a process: its streams, its end by a signal, and its exit status. */
@NullMarked
package io.logvac.harness.process;

import org.jspecify.annotations.NullMarked;
