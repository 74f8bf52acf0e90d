/** The collector's metrics, for Micrometer. */
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"}) // A dependency has no descriptor.
module io.logvac.micrometer {
    requires transitive io.logvac;
    requires transitive micrometer.core;

    exports io.logvac.micrometer;
}
