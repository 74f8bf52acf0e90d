/** Internal. The entry of the {@code logvac} command: it finds the subcommand, runs it, and reports a failure. */
@NullMarked
package io.logvac.harness;

import org.jspecify.annotations.NullMarked;
