package io.logvac.engine.audit;

import io.logvac.Survey;
import io.logvac.engine.heap.Extents;
import io.logvac.engine.heap.HeapPage;
import io.logvac.engine.heap.HeapPatch;
import io.logvac.engine.heap.Version;
import io.logvac.engine.index.LeafPatch;
import io.logvac.engine.page.PageSurvey;
import io.logvac.engine.table.IndexKey;
import io.logvac.engine.table.ParkedIndex;
import io.logvac.engine.table.Root;
import io.logvac.engine.table.TableFiles;
import io.logvac.io.DamagedFileException;
import io.logvac.io.Decoder;
import io.logvac.io.FileFormat;
import io.logvac.io.FileHandle;
import io.logvac.io.FileSystem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Checks the tables' files of a store that cannot be opened, as its last checkpoint describes them. */
public final class TableSurvey {
    private final FileSystem fs;
    private final Path folder;
    private final long storeId;
    private final Root root;
    private final Consumer<String> problem;

    private TableSurvey(FileSystem fs, Path directory, long storeId, Root root, Consumer<String> problem) {
        this.fs = fs;
        this.folder = directory.resolve(TableFiles.FOLDER);
        this.storeId = storeId;
        this.root = root;
        this.problem = problem;
    }

    /** Checks the collector's files and then the tables', and changes none. */
    public static void run(FileSystem fs, Path directory, Consumer<String> problem) throws IOException {
        Survey survey = Survey.of(fs, directory, problem).orElse(null);
        if (survey == null) {
            checkHeaders(fs, directory.resolve(TableFiles.FOLDER), problem);
        } else if (survey.root().length > 0) {
            try {
                Decoder in = new Decoder(directory.resolve("checkpoint"), survey.root());
                Root root = Root.read(directory, in);
                in.natural(); // The next file id.
                TableSurvey tables = new TableSurvey(fs, directory, survey.storeId(), root, problem);
                for (int left = in.count(); left > 0; left--) {
                    tables.checkStorage(in.natural(), in);
                }
                for (int left = root.hasIndexes() ? in.count() : 0; left > 0; left--) {
                    tables.checkIndex(in.natural(), in);
                }
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
            }
        }
    }

    private static void checkHeaders(FileSystem fs, Path folder, Consumer<String> problem) throws IOException {
        for (Path file : fs.kind(folder) == FileSystem.Kind.DIRECTORY ? fs.list(folder) : List.<Path>of()) {
            try {
                FileFormat.storeIdOf(fs, file);
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
            }
        }
    }

    /** Reads what {@link Storage#cut} saved. */
    private void checkStorage(int id, Decoder saved) throws IOException {
        try (FileHandle values = saved.flag() ? open(id, TableFiles.Kind.VALUES) : null;
                FileHandle heap = open(id, TableFiles.Kind.HEAP);
                FileHandle index = open(id, TableFiles.Kind.INDEX)) {
            saved.number(); // The live bytes.
            saved.number(); // The stored bytes.
            PageSurvey versions =
                    new PageSurvey(heap, TableFiles.Kind.HEAP.salt(storeId, id), root.pageBytes(), saved, problem);
            PageSurvey nodes =
                    new PageSurvey(index, TableFiles.Kind.INDEX.salt(storeId, id), root.pageBytes(), saved, problem);
            if (root.hasPatches()) {
                versions.readPatches(HeapPatch.KIND, saved);
                if (root.hasIndexes()) {
                    nodes.readPatches(LeafPatch.kind(root.pageBytes()), saved);
                }
            }
            ParkedIndex.read(saved, root);
            versions.visit(page -> checkValues(values, page));
            nodes.visit(page -> {});
        }
    }

    /** Reads what a {@link SecondaryIndex} has saved. */
    private void checkIndex(int id, Decoder saved) throws IOException {
        IndexKey.read(saved);
        try (FileHandle index = open(id, TableFiles.Kind.INDEX)) {
            PageSurvey nodes =
                    new PageSurvey(index, TableFiles.Kind.INDEX.salt(storeId, id), root.pageBytes(), saved, problem);
            nodes.readPatches(LeafPatch.kind(root.pageBytes()), saved);
            ParkedIndex.read(saved, root);
            nodes.visit(page -> {});
        }
    }

    private void checkValues(@Nullable FileHandle values, byte[] page) throws IOException {
        for (int slot = 0; values != null && slot < HeapPage.slots(page); slot++) {
            int at = HeapPage.offset(page, slot);
            try {
                if (at != 0 && Version.extentBytes(page, at) > 0) {
                    Extents.read(values, page, at);
                }
            } catch (DamagedFileException e) {
                problem.accept(e.getMessage());
            }
        }
    }

    private @Nullable FileHandle open(int id, TableFiles.Kind kind) throws IOException {
        return kind.format().openToSurvey(fs, kind.path(folder, id), storeId, id, problem);
    }
}
