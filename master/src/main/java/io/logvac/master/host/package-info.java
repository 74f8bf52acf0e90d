/**
 * Internal. Between the host's types and the collector's: its changes, its garbage and its settings.
 */
@NullMarked
package io.logvac.master.host;

import org.jspecify.annotations.NullMarked;
