/** Internal. The calls into Linux that the JDK lacks: holes, allocated sizes and locks that belong to a descriptor. */
@NullMarked
package io.logvac.io.libc;

import org.jspecify.annotations.NullMarked;
