module host {
    requires io.logvac;
}
