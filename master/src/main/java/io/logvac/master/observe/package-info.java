/**
 * Internal. Looking in from outside: the status, its file, JMX, and the listing and checking of the files.
 */
@NullMarked
package io.logvac.master.observe;

import org.jspecify.annotations.NullMarked;
