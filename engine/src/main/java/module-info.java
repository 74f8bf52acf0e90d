/** The reference store, a host like any other. */
module io.logvac.engine {
    requires transitive io.logvac;

    exports io.logvac.engine;
}
