/** The tree as a host of logvac: what is logged, when it expires, and the checkpoint. It knows nothing of Kafka. */
@NullMarked
package io.logvac.kafka.history;

import org.jspecify.annotations.NullMarked;
