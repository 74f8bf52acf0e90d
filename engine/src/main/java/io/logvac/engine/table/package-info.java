/**
 * Internal. What a store has: the catalog, each table's storage and files, and the locks that their users share.
 */
@NullMarked
package io.logvac.engine.table;

import org.jspecify.annotations.NullMarked;
