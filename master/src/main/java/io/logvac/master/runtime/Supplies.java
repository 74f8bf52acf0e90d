package io.logvac.master.runtime;

import io.logvac.Setting;
import io.logvac.VacuumConfig;
import io.logvac.VacuumProvider;
import io.logvac.VacuumRuntime;
import io.logvac.io.Closer;
import io.logvac.io.RateLimiter;
import io.logvac.io.Scheduler;
import io.logvac.reclaim.disk.Reserve;
import io.logvac.workers.Slots;
import org.jspecify.annotations.Nullable;

/**
 * What one store runs on: its own, or its part of a runtime.
 *
 * @param scheduler the clock, and what runs its tasks
 * @param hostTasks what runs the tasks that may wait for those: the host's own, and its packer
 * @param workers what runs its workers
 * @param slots its turns at shared workers
 * @param sharedReserve the reserve, unless it keeps its own
 */
public record Supplies(
        Scheduler scheduler,
        Scheduler hostTasks,
        Scheduler workers,
        RateLimiter budget,
        @Nullable Slots slots,
        @Nullable Reserve sharedReserve,
        long reserveBytes) {
    /**
     * Returns the supplies for a store, which has them until {@code opened} is closed.
     *
     * @param onTurn called when a shared worker is free for it
     */
    public static Supplies of(VacuumProvider.Request request, Runnable onTurn, Closer opened) {
        VacuumConfig config = request.config();
        String store = request.directory().toString();
        long rate = config.get(Setting.IO_BYTES_PER_SECOND);
        VacuumRuntime runtime = config.runtime().orElse(null);
        if (runtime instanceof SharedRuntime shared) {
            return shared.admit(store, rate, onTurn, opened);
        }
        if (runtime != null) {
            throw new IllegalArgumentException("a runtime must come from VacuumRuntime.start, but this is a "
                    + runtime.getClass().getName());
        }
        Scheduler own = request.scheduler().named(store);
        return new Supplies(own, own, own, new RateLimiter(own, rate), null, null, config.get(Setting.RESERVE_BYTES));
    }
}
