package io.logvac.it.damage;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Hold;
import io.logvac.engine.Inspection;
import io.logvac.engine.Session;
import io.logvac.engine.Store;
import io.logvac.io.DamagedFileException;
import io.logvac.io.FileFormat;
import io.logvac.io.LittleEndian;
import io.logvac.io.sim.Operation;
import io.logvac.io.sim.SimulatedFileSystem;
import io.logvac.testing.CapturedLog;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Every kind of damage to every file is harmless or reported by the file's name. {@code -Ddamage.seed} picks another
 * store and {@code -Ddamage.flips} changes more bytes.
 */
@ExtendWith(CapturedLog.class)
@Tag("slow")
class DamageTest {
    private static final long SEED = Long.getLong("damage.seed", 1);
    private static final int FLIPS = Integer.getInteger("damage.flips", 2);

    /** A store with some files damaged. */
    private record Damage(String kind, Image image, List<String> files) {}

    private interface Action {
        void run() throws IOException;
    }

    @TestFactory
    Stream<DynamicTest> damageToAClosedStoreIsHarmlessOrNamed() throws IOException {
        return casesFor(false);
    }

    @TestFactory
    Stream<DynamicTest> damageToAKilledStoreIsHarmlessOrNamed() throws IOException {
        return casesFor(true);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void verifyNamesEveryDamagedFileThoughTheStoreCannotBeOpened(boolean killed) throws IOException {
        Image image = new Specimen(SEED, killed).image;
        List<String> names = image.files().keySet().stream()
                .filter(name -> name.matches("tables/.*|wal/.*|ledger|pinned|vacuum-data|dropped-files"))
                .toList();
        for (String mode : List.of("headers", "contents", "missing", "checkpoint too")) {
            Image damaged = mode.equals("checkpoint too") ? image.with("checkpoint", new byte[10]) : image;
            for (String name : names) {
                byte[] bytes = image.get(name);
                boolean contents = mode.equals("contents");
                Arrays.fill(bytes, contents ? FileFormat.HEADER_BYTES : 0, contents ? bytes.length : 4, (byte) 7);
                damaged = damaged.with(name, mode.equals("missing") ? null : bytes);
            }
            String report = String.join("\n", Inspection.verify(damaged.toDisk(), Image.STORE));
            // A large value is found through its heap page, so with those gone only its file's header can be checked.
            assertThat(report)
                    .as(mode)
                    .contains(names.stream()
                            .filter(name -> !(mode.equals("contents") && name.endsWith(".values")))
                            .map(name -> Image.STORE.resolve(name) + " ")
                            .toList());
        }
    }

    @Test
    void verifyListsTheDamagedPagesAndValuesOfAStoreThatCannotBeOpened() throws IOException {
        Image image = new Specimen(SEED, false).image;
        byte[] values = image.get("tables/1.values");
        Arrays.fill(values, FileFormat.HEADER_BYTES, values.length, (byte) 7);
        Image damaged = image.with("tables/1.values", values);
        List<String> whenOpenable = Inspection.verify(damaged.toDisk(), Image.STORE);

        assertThat(whenOpenable).hasSizeGreaterThan(1);
        assertThat(Inspection.verify(damaged.with("ledger", null).toDisk(), Image.STORE))
                .containsAll(whenOpenable)
                .hasSize(whenOpenable.size() + 1);
    }

    private static Stream<DynamicTest> casesFor(boolean killed) throws IOException {
        System.out.println("damage.seed=" + SEED);
        Specimen specimen = new Specimen(SEED, killed);
        Image foreign = new Specimen(SEED + 1, killed).image;
        specimen.assertWhole(specimen.image.toDisk());
        return specimen.image.files().keySet().stream()
                .flatMap(name -> damageTo(name, specimen, foreign).stream())
                .map(damage ->
                        DynamicTest.dynamicTest(damage.files + " " + damage.kind, () -> check(specimen, damage)));
    }

    private static List<Damage> damageTo(String name, Specimen specimen, Image foreign) {
        Image image = specimen.image;
        byte[] whole = image.get(name);
        SplittableRandom random = new SplittableRandom(SEED + name.hashCode());
        Map<String, byte[]> contents = new LinkedHashMap<>();
        contents.put("missing", null);
        contents.put("emptied", new byte[0]);
        contents.put("cut in half", Arrays.copyOf(whole, whole.length / 2));
        contents.put("one byte short", Arrays.copyOf(whole, Math.max(0, whole.length - 1)));
        contents.put("zeroed", new byte[whole.length]);
        contents.put("half zeroed", Arrays.copyOf(Arrays.copyOf(whole, whole.length / 2), whole.length));
        if (whole.length > FileFormat.HEADER_BYTES) {
            int[] used = IntStream.range(0, whole.length)
                    .filter(at -> whole[at] != 0)
                    .toArray();
            for (int i = 0; i <= FLIPS; i++) {
                int at = i == 0 ? random.nextInt(FileFormat.HEADER_BYTES) : used[random.nextInt(used.length)];
                byte[] changed = whole.clone();
                changed[at] ^= (byte) (1 << random.nextInt(Byte.SIZE));
                contents.put("changed at byte " + at, changed);
            }
            contents.put("of a newer format", inNewerFormat(whole));
        }
        for (int age = 0; age < specimen.older.size(); age++) {
            if (specimen.older.get(age).files().containsKey(name)) {
                contents.put("older copy " + age, specimen.older.get(age).get(name));
            }
        }
        contents.put(
                "another store's",
                foreign.get(Objects.requireNonNull(foreign.files().floorKey(name))));

        List<Damage> all = new ArrayList<>();
        contents.forEach((kind, content) -> all.add(new Damage(kind, image.with(name, content), List.of(name))));
        String sibling = siblingOf(name, image);
        all.add(new Damage(
                "swapped", image.with(name, image.get(sibling)).with(sibling, whole), List.of(name, sibling)));
        all.removeIf(damage -> damage.image.equals(image));
        return all;
    }

    /** Returns the next file with the same suffix, or with none. */
    private static String siblingOf(String name, Image image) {
        String suffix = name.replaceAll("^[^.]*", "");
        List<String> alike = image.files().keySet().stream()
                .filter(other -> other.replaceAll("^[^.]*", "").equals(suffix))
                .toList();
        return alike.get((alike.indexOf(name) + 1) % alike.size());
    }

    private static byte[] inNewerFormat(byte[] whole) {
        byte[] header = new FileFormat(new String(whole, 8, 4, US_ASCII), LittleEndian.getShort(whole, 6) + 1)
                .header(LittleEndian.getLong(whole, 16), LittleEndian.getLong(whole, 24));
        return ByteBuffer.wrap(whole.clone()).put(header).array();
    }

    private static void check(Specimen specimen, Damage damage) throws IOException {
        SimulatedFileSystem fs = damage.image.toDisk();
        List<String> problems = Inspection.verify(fs, Image.STORE);
        assertThat(Image.of(fs).equals(damage.image))
                .as("verify changed nothing")
                .isTrue();
        problems.forEach(problem -> assertNames(problem, damage));

        List<Path> punched = new ArrayList<>();
        fs.setFaultHook((operation, path) -> {
            if (operation == Operation.PUNCH && path.startsWith(Image.STORE.resolve("tables"))) {
                punched.add(path);
            }
        });
        Store store;
        try {
            store = Store.open(Image.STORE, Specimen.options(fs));
        } catch (IOException refusal) {
            assertThat(refusal).isInstanceOf(DamagedFileException.class);
            assertNames(refusal.getMessage(), damage);
            assertThat(problems).as("what verify says of: " + refusal).isNotEmpty();
            assertThat(punched).isEmpty();
            // The attempt destroyed nothing: with the right files back in their places, all is there.
            Image left = Image.of(fs);
            Image mended = left;
            for (int i = 0; i < damage.files.size(); i++) {
                String name = damage.files.get(i);
                String other = damage.files.get(damage.files.size() - 1 - i);
                boolean movesBack = name.startsWith("tables/") && !other.equals(name);
                mended = mended.with(name, movesBack ? left.get(other) : specimen.image.get(name));
            }
            specimen.assertWhole(mended.toDisk());
            return;
        }
        Set<String> readable = readableRows(store, specimen, damage, problems);
        attempt(store.vacuum()::drain, damage, problems);
        attempt(store::close, damage, problems);
        // Whatever vacuum removed and punched meanwhile was no row's.
        attempt(
                () -> {
                    try (Store again = Store.open(Image.STORE, Specimen.options(fs))) {
                        assertThat(readableRows(again, specimen, damage, problems))
                                .containsAll(readable);
                    }
                },
                damage,
                problems);
    }

    /** Reads each row alone and all in a scan, now and at the hold. Each answer is right, or names the damage. */
    private static Set<String> readableRows(Store store, Specimen specimen, Damage damage, List<String> problems)
            throws IOException {
        Set<String> readable = new TreeSet<>();
        Hold hold = store.vacuum().findHold(Specimen.HOLD).orElseThrow();
        for (boolean held : List.of(false, true)) {
            Map<String, ByteBuffer> rows = held ? specimen.heldRows : specimen.rows;
            try (Session session = held ? store.beginAt(hold, "check") : store.begin("check")) {
                for (Map.Entry<String, ByteBuffer> row : rows.entrySet()) {
                    String[] name = row.getKey().split("/", 2);
                    attempt(
                            () -> {
                                assertThat(session.get(name[0], name[1].getBytes(US_ASCII)))
                                        .isEqualTo(row.getValue().array());
                                readable.add(row.getKey() + (held ? " held" : ""));
                            },
                            damage,
                            problems);
                }
                attempt(() -> assertThat(Specimen.read(session)).isEqualTo(rows), damage, problems);
            }
        }
        return readable;
    }

    private static void attempt(Action action, Damage damage, List<String> problems) {
        try {
            action.run();
        } catch (IOException e) {
            assertNames(e.getMessage(), damage);
            assertThat(problems).as("what verify says of: " + e).isNotEmpty();
        }
    }

    private static void assertNames(String message, Damage damage) {
        assertThat(message)
                .containsAnyOf(damage.files.stream()
                        .map(name -> Image.STORE.resolve(name) + " ")
                        .toArray(String[]::new));
    }
}
