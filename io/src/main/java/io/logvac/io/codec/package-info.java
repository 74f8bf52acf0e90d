/** Internal. How numbers become bytes: by Chronicle Bytes, or the same bytes without it. */
@NullMarked
package io.logvac.io.codec;

import org.jspecify.annotations.NullMarked;
