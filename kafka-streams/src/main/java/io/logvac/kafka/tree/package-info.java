/** The versions of one store, in a copy-on-write B+tree by key and timestamp; and the cache that such trees share. */
@NullMarked
package io.logvac.kafka.tree;

import org.jspecify.annotations.NullMarked;
