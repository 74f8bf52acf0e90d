package io.logvac.engine.rows;

import io.logvac.engine.table.Catalog;
import io.logvac.engine.table.Table;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The tables that one session has written to, created or dropped. Ending it needs no memory. */
public final class WrittenTables {
    private static final int FEW = 8;

    private final Catalog catalog;
    private final List<Table> tables = new ArrayList<>();

    /** The same tables, once they are more than a few. */
    private @Nullable Set<Table> index;

    public WrittenTables(Catalog catalog) {
        this.catalog = catalog;
    }

    /** Counts the session as a table's writer. Returns false if the table has been dropped. */
    public boolean add(Table table) {
        if (index != null ? index.contains(table) : tables.contains(table)) {
            return true;
        }
        tables.add(table);
        if (!table.addWriter()) {
            tables.remove(tables.size() - 1);
            return false;
        }
        if (index != null) {
            index.add(table);
        } else if (tables.size() > FEW) {
            index = new HashSet<>(tables);
        }
        return true;
    }

    /** Tells whether the transaction with an id has created or dropped any. */
    public boolean changeTheCatalog(long id) {
        for (int i = 0; i < tables.size(); i++) {
            if (tables.get(i).creator == id || tables.get(i).dropper == id) {
                return true;
            }
        }
        return false;
    }

    /** Takes back the drops of a transaction that is about to abort, and stops counting what it has created. */
    public void undo(long id) {
        for (int i = 0; i < tables.size(); i++) {
            Table table = tables.get(i);
            if (table.creator == id || table.dropper == id) {
                table.dropper = 0;
                catalog.count(table, table.creator != id);
            }
        }
    }

    public void release() {
        for (int i = 0; i < tables.size(); i++) {
            tables.get(i).removeWriter();
        }
    }
}
