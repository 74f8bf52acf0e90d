package io.logvac.master.facade;

import io.logvac.Outcomes;
import io.logvac.mvcc.Point;

/** A point in commit order, as a host sees it. */
record PointView(Point point) implements Outcomes {
    @Override
    public boolean hasCommitted(long id) {
        return point.hasCommitted(id);
    }

    @Override
    public boolean hasAborted(long id) {
        return point.aborted().contains(id);
    }

    @Override
    public long nextId() {
        return point.nextId();
    }

    @Override
    public long commitOrder() {
        return point.order();
    }
}
