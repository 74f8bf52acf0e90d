/** Internal. Turns a trace, in all the forms that people save one in, into UTF-8. */
@NullMarked
package io.logvac.harness.trace.encoding;

import org.jspecify.annotations.NullMarked;
