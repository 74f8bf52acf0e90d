/** Internal. The subcommands, one class each, with their options and what they print. */
@NullMarked
package io.logvac.harness.command;

import org.jspecify.annotations.NullMarked;
