/**
 * Internal. Getting space back in time: destroying dropped files, waiting for the jobs, and guarding a disk that
 * fills.
 */
@NullMarked
package io.logvac.master.space;

import org.jspecify.annotations.NullMarked;
