/** A host with append-only files of values and an index in memory, which logvac packs. */
@NullMarked
package io.logvac.examples.cask;

import org.jspecify.annotations.NullMarked;
