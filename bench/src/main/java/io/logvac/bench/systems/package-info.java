/**
 * Internal. The list of peers. Each system has a package below, behind the same {@link io.logvac.bench.trial.Trial}.
 */
@NullMarked
package io.logvac.bench.systems;

import org.jspecify.annotations.NullMarked;
