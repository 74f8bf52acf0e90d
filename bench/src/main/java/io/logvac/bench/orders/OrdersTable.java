package io.logvac.bench.orders;

import io.logvac.bench.trial.Load;
import io.logvac.bench.trial.LoadedTable;
import io.logvac.bench.trial.RowContent;
import java.io.IOException;
import java.util.function.ObjLongConsumer;

/** Order entry on some system, as a steady load. Its readers scan the stock of the first warehouse. */
public final class OrdersTable implements LoadedTable {
    private final OrderStore store;
    private final Population population;
    private int terminals;

    public OrdersTable(OrderStore store, Load load) {
        this.store = store;
        this.population = new Population(Math.toIntExact(load.rows()));
    }

    @Override
    public void load(Load load, RowContent rows) throws IOException {
        population.load(store);
        store.collect();
    }

    @Override
    public LoadedTable.Terminal connect() {
        return new Clerk(store, population, terminals++);
    }

    @Override
    public Reader snapshot() throws IOException {
        OrderStore.Work work = store.begin();
        return new Reader() {
            @Override
            public void scan(long endKey, ObjLongConsumer<byte[]> row) throws IOException {
                work.scan(Relation.STOCK, Relation.key(0, 0, 0), Relation.key(1, 0, 0), (key, value) -> {
                    row.accept(value, Relation.numberOf(key));
                    return true;
                });
            }

            @Override
            public void close() throws IOException {
                work.close();
            }
        };
    }

    @Override
    public long dataBytes() throws IOException {
        return store.dataBytes();
    }

    @Override
    public long logBytes() throws IOException {
        return store.logBytes();
    }

    @Override
    public boolean isInProcess() {
        return true;
    }

    @Override
    public boolean collectsDownTo(long unknown) throws IOException {
        return store.collect() == Consistency.check(store);
    }

    @Override
    public void close() throws IOException {
        store.close();
    }
}
