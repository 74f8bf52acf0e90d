package io.logvac.io.sim;

/** Lets tests in other packages have a simulated disk with the rules of Windows. */
public final class WindowsDisk {
    private WindowsDisk() {}

    /** Returns an empty one. */
    public static SimulatedFileSystem create(long seed) {
        SimulatedFileSystem fs = new SimulatedFileSystem(seed);
        fs.actAsWindows();
        return fs;
    }
}
