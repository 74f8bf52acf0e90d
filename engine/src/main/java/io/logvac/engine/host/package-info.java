/**
 * Internal. The engine as logvac sees it: its {@link io.logvac.Host}, with checkpoints and redo.
 */
@NullMarked
package io.logvac.engine.host;

import org.jspecify.annotations.NullMarked;
