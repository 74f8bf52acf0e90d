package io.logvac.master;

import io.logvac.Setting;
import io.logvac.Status;
import io.logvac.io.Scheduler;
import io.logvac.master.host.LiveSettings;
import io.logvac.workers.Job;
import io.logvac.workers.PinnedList;
import io.logvac.workers.Work;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Work whose job failed. Each part is tried again alone, after a wait that doubles, so one bad block does not take
 * others with it. If the host still fails in the last attempt, that file's records are set aside in the pinned
 * list, and their log goes. A part that cannot even be read is set aside whole. Guarded by the master.
 */
public final class Retries {
    private static final System.Logger LOGGER = System.getLogger(Retries.class.getName());
    /** With this many failures something is broken as a whole, and no new work goes out. */
    private static final int MAX_PARTS = 4096;

    private static final class Trouble {
        int attempts;
        long notBeforeNanos;
        boolean running;
        boolean setAside;
        boolean pinned;
        Throwable cause;

        Trouble(Throwable cause) {
            this.cause = cause;
        }
    }

    private final LiveSettings settings;
    private final Scheduler clock;
    private final PinnedList pinned;
    private final Map<Work, Trouble> troubles = new LinkedHashMap<>();

    /** The last error of each file that has records set aside. */
    private final Map<Integer, Trouble> files = new TreeMap<>();

    Retries(LiveSettings settings, Scheduler clock, PinnedList pinned) {
        this.pinned = pinned;
        this.settings = settings;
        this.clock = clock;
    }

    void failed(Work work, Throwable cause, boolean pinnedAll) {
        Trouble trouble = troubles.computeIfAbsent(work, first -> new Trouble(cause));
        trouble.cause = cause;
        trouble.pinned |= pinnedAll;
        trouble.running = false;
        trouble.notBeforeNanos = clock.nanoTime() + (settings.nanos(Setting.JOB_BACKOFF) << trouble.attempts);
        // A shortage is not the fault of this part, so it is tried until that has passed. Parking is not repeated.
        int most = settings.get(Setting.JOB_ATTEMPTS);
        trouble.attempts = Math.min(
                trouble.attempts + 1,
                cause instanceof OutOfMemoryError || cause instanceof Job.ParkingFailure
                        ? Math.max(0, most - 1)
                        : most);
        trouble.setAside = trouble.attempts >= most;
        if (trouble.setAside) {
            LOGGER.log(
                    System.Logger.Level.WARNING,
                    () -> settings.store() + ": vacuum has set aside " + work + ": " + describe(cause),
                    cause);
        }
    }

    /** Notes a file whose records a job has set aside. */
    void setAside(int fileId, Throwable cause) {
        Trouble trouble = new Trouble(cause);
        trouble.attempts = settings.get(Setting.JOB_ATTEMPTS);
        if (files.put(fileId, trouble) == null) {
            LOGGER.log(
                    System.Logger.Level.WARNING,
                    () -> settings.store() + ": vacuum has set aside garbage of file " + fileId + ": "
                            + describe(cause),
                    cause);
        }
    }

    boolean isLastAttempt(Work work) {
        Trouble trouble = troubles.get(work);
        return (trouble == null ? 0 : trouble.attempts) + 1 >= settings.get(Setting.JOB_ATTEMPTS);
    }

    void succeeded(Work work) {
        troubles.remove(work);
    }

    /** Returns a part whose wait is over, and counts it as running. */
    @Nullable
    Work takeDue() {
        for (Map.Entry<Work, Trouble> entry : troubles.entrySet()) {
            Trouble trouble = entry.getValue();
            if (!trouble.running && !trouble.setAside && clock.nanoTime() - trouble.notBeforeNanos >= 0) {
                trouble.running = true;
                return entry.getKey();
            }
        }
        return null;
    }

    void retryAll() {
        pinned.retrySetAside();
        files.clear();
        for (Trouble trouble : troubles.values()) {
            trouble.setAside = false;
            trouble.attempts = 0;
            trouble.notBeforeNanos = clock.nanoTime();
        }
    }

    boolean has(Work work) {
        return troubles.containsKey(work);
    }

    /** Tells whether a failed attempt got far enough to put a part's waiting records in the pinned list. */
    boolean isPinned(Work work) {
        Trouble trouble = troubles.get(work);
        return trouble != null && trouble.pinned;
    }

    boolean isSetAside(Work work) {
        Trouble trouble = troubles.get(work);
        return trouble != null && trouble.setAside;
    }

    boolean isFull() {
        return troubles.size() >= MAX_PARTS;
    }

    /** Tells whether some part will be tried again by itself. */
    boolean hasPending() {
        return !troubles.isEmpty() && troubles.values().stream().anyMatch(trouble -> !trouble.setAside);
    }

    List<Status.SetAside> setAside(int most) {
        return setAside()
                .limit(most)
                .map(aside -> new Status.SetAside(
                        aside.getKey(), aside.getValue().attempts, describe(aside.getValue().cause)))
                .toList();
    }

    void requireNoneSetAside() throws IOException {
        Map.Entry<String, Trouble> first = setAside().findFirst().orElse(null);
        if (first != null) {
            Throwable cause = first.getValue().cause;
            throw new IOException("vacuum has set aside " + first.getKey() + ": " + describe(cause), cause);
        }
    }

    private Stream<Map.Entry<String, Trouble>> setAside() {
        // The records of a file that has been dropped leave by themselves.
        files.keySet().removeIf(fileId -> pinned.setAsideOf(fileId) == 0);
        return Stream.concat(
                troubles.entrySet().stream()
                        .filter(part -> part.getValue().setAside)
                        .map(part -> Map.entry(part.getKey().toString(), part.getValue())),
                files.entrySet().stream().map(file -> Map.entry("garbage of file " + file.getKey(), file.getValue())));
    }

    public static String describe(Throwable cause) {
        return cause instanceof IOException && cause.getMessage() != null ? cause.getMessage() : cause.toString();
    }
}
