package io.logvac.engine.page;

import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileHandle;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Checks the maps and every page of a file that is not in use, or passes over the maps of a missing one. */
public final class PageSurvey {
    /** Gets the pages that are sound. */
    @FunctionalInterface
    public interface Visitor {
        /** Gets a page, which is valid only during the call. */
        void visit(byte[] page) throws IOException;
    }

    private final @Nullable FileHandle file;
    private final long salt;
    private final int pageBytes;
    private final Consumer<String> problem;
    private final PageMap map;
    private @Nullable Patches patches;

    /** Reads the page map that {@link PagedFile#cut} saved. */
    public PageSurvey(@Nullable FileHandle file, long salt, int pageBytes, Decoder saved, Consumer<String> problem)
            throws IOException {
        this.file = file;
        this.salt = salt;
        this.pageBytes = pageBytes;
        this.problem = problem;
        this.map = new PageMap(pageBytes);
        map.load(saved, file, PagedFile.MAP, damage -> problem.accept(damage.getMessage()));
    }

    /** Reads what {@link PagedFile#cutPatches} saved. */
    public void readPatches(Patches.Kind kind, Decoder saved) throws IOException {
        Patches read = new Patches(pageBytes, kind);
        read.words.load(saved, file, PagedFile.PATCHES, damage -> problem.accept(damage.getMessage()));
        patches = read;
    }

    /** Reads every page. */
    public void visit(Visitor visitor) throws IOException {
        byte[] bytes = new byte[pageBytes];
        long[] patch = new long[patches == null ? 0 : patches.kind.words()];
        for (int page = 0; file != null && page < map.capacity(); page++) {
            try {
                if (map.get(page) != 0) {
                    PagedFile.read(file, salt, page, map.get(page), bytes);
                    if (patches != null && patches.read(page, patch)) {
                        patches.apply(patch, bytes, file, page);
                    }
                    visitor.visit(bytes);
                }
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
            }
        }
    }
}
