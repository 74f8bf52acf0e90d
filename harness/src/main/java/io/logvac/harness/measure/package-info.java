/** Internal. Measures what a store takes on disk, samples that over a run, and draws it. */
@NullMarked
package io.logvac.harness.measure;

import org.jspecify.annotations.NullMarked;
