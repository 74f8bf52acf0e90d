/** Internal. The options that several commands share, and the checks of their values and files. */
@NullMarked
package io.logvac.harness.options;

import org.jspecify.annotations.NullMarked;
