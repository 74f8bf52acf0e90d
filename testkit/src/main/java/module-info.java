/** The tests that every host should pass. */
module io.logvac.testkit {
    requires transitive io.logvac;
    requires transitive org.junit.jupiter.api;

    exports io.logvac.testkit;
}
