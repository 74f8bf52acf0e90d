/** The tests that every host should pass. */
module io.logvac.testkit {
    requires transitive io.logvac;
    requires transitive org.junit.jupiter.api;
    requires java.logging;

    exports io.logvac.testkit;
}
