/** Internal. The engine's side of packing: moving versions, index entries and large values together. */
@NullMarked
package io.logvac.engine.pack;

import org.jspecify.annotations.NullMarked;
