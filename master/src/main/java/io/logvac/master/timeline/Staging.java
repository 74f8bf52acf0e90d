package io.logvac.master.timeline;

import io.logvac.Change;
import io.logvac.io.Decoder;
import io.logvac.io.Encoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileSystem;
import io.logvac.io.format.ShadowFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Where the events of open writers wait: in memory while they are few, and else in the pages of a {@link ShadowFile}. A
 * page is a run of {@link Event}s. Guarded by the timeline, except that a decided writer may be read without its lock.
 */
public final class Staging implements Closeable {
    public static final String FILE_NAME = "staged-writes";

    private static final FileFormat FORMAT = new FileFormat("STGD", 1);
    private static final int PAGE_BYTES = 64 << 10;

    /** While all writers have more than this in memory, each keeps only a small page there. */
    private static final long MEMORY_BYTES = 4 << 20;

    private static final int SMALL_PAGE_BYTES = 1 << 10;

    /** Gets a writer's changes. */
    @FunctionalInterface
    interface Visitor {
        void visit(Change change, boolean takenBack) throws IOException;
    }

    private final ShadowFile file;
    private final Encoder scratch = new Encoder();
    private long memoryBytes;

    private Staging(ShadowFile file) {
        this.file = file;
    }

    /** Opens the file as a checkpoint's table has it, or a new one if that is empty. */
    public static Staging open(FileSystem fs, Path directory, long storeId, byte[] table) throws IOException {
        return new Staging(ShadowFile.open(fs, directory.resolve(FILE_NAME), FORMAT, storeId, table));
    }

    /** Checks every page of the file, which is not open, and changes nothing. */
    public static void survey(FileSystem fs, Path directory, long storeId, byte[] table, Consumer<String> problem)
            throws IOException {
        ShadowFile.survey(fs, directory.resolve(FILE_NAME), FORMAT, storeId, table, problem);
    }

    /** Returns the file, which a checkpoint syncs and commits. */
    public ShadowFile file() {
        return file;
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    /** Adds an event, or fails and leaves the writer's events as they were. */
    void add(StagedWriter writer, Event event) throws IOException {
        byte[] bytes = event.write(scratch.clear()).toBytes();
        if (writer.tailBytes >= (memoryBytes > MEMORY_BYTES ? SMALL_PAGE_BYTES : PAGE_BYTES)) {
            spill(writer);
        }
        if (writer.tail.length - writer.tailBytes < bytes.length) {
            writer.tail = Arrays.copyOf(writer.tail, writer.tailBytes + Math.max(bytes.length, writer.tailBytes / 2));
        }
        System.arraycopy(bytes, 0, writer.tail, writer.tailBytes, bytes.length);
        writer.tailBytes += bytes.length;
        memoryBytes += bytes.length;
    }

    /** Visits a writer's changes, last page first: only what follows a change tells whether it stands. */
    void forEach(StagedWriter writer, Visitor visitor) throws IOException {
        long takenBackFrom = Long.MAX_VALUE;
        for (int page = writer.pages.size(); page >= 0; page--) {
            List<Event> events =
                    page == writer.pages.size() ? decode(writer.tail, writer.tailBytes) : read(writer.pages.get(page));
            boolean[] takenBack = new boolean[events.size()];
            for (int i = events.size() - 1; i >= 0; i--) {
                Event event = events.get(i);
                takenBackFrom = event.change() == null ? Math.min(takenBackFrom, event.savepoint()) : takenBackFrom;
                takenBack[i] = event.position() >= takenBackFrom;
            }
            for (int i = 0; i < events.size(); i++) {
                Change change = events.get(i).change();
                if (change != null) {
                    visitor.visit(change, takenBack[i]);
                }
            }
        }
    }

    void discard(StagedWriter writer) {
        writer.pages.forEach(file::free);
        memoryBytes -= writer.tailBytes;
    }

    void save(StagedWriter writer, Encoder out) {
        out.number(writer.pages.size());
        writer.pages.forEach(out::number);
        out.bytes(writer.tail, 0, writer.tailBytes);
    }

    /** Reads what {@link #save} wrote, without the events from a position on, which the host will tell again. */
    void restore(StagedWriter writer, Decoder in, long position) throws IOException {
        for (int left = in.count(); left > 0; left--) {
            writer.pages.add(in.natural());
        }
        byte[] tail = in.bytes();
        List<Event> last = decode(tail, tail.length);
        while ((last.isEmpty() || last.get(0).position() >= position) && !writer.pages.isEmpty()) {
            last = read(writer.pages.remove(writer.pages.size() - 1));
        }
        scratch.clear();
        last.stream().filter(event -> event.position() < position).forEach(event -> event.write(scratch));
        writer.tail = scratch.toBytes();
        writer.tailBytes = writer.tail.length;
        memoryBytes += writer.tailBytes;
    }

    /** Frees the pages that none of the restored writers has. */
    void keepOnly(Collection<StagedWriter> writers) {
        Set<Integer> unused = new HashSet<>(file.pages());
        writers.forEach(writer -> writer.pages.forEach(unused::remove));
        unused.forEach(file::free);
    }

    private void spill(StagedWriter writer) throws IOException {
        byte[] none = {};
        int page = file.allocate();
        try {
            file.write(page, Arrays.copyOf(writer.tail, writer.tailBytes));
            writer.pages.add(page);
        } catch (IOException | RuntimeException | Error e) {
            file.free(page);
            throw e;
        }
        memoryBytes -= writer.tailBytes;
        writer.tail = none;
        writer.tailBytes = 0;
    }

    private List<Event> read(int page) throws IOException {
        byte[] bytes = file.read(page);
        return decode(bytes, bytes.length);
    }

    private List<Event> decode(byte[] bytes, int length) throws IOException {
        List<Event> events = new ArrayList<>();
        for (Decoder in = new Decoder(file.path(), bytes, 0, length); in.hasMore(); ) {
            events.add(Event.read(in));
        }
        return events;
    }
}
