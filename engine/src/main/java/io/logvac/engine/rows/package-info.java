/**
 * Internal. What a session does: reading and writing rows, and creating and dropping tables, under snapshot isolation.
 */
@NullMarked
package io.logvac.engine.rows;

import org.jspecify.annotations.NullMarked;
