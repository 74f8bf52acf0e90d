/** Internal. Takes logvac's own file locks, and keeps those of the host from being dropped when a file is closed. */
@NullMarked
package io.logvac.io.lock;

import org.jspecify.annotations.NullMarked;
