package io.logvac.it.release;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.Garbage;
import io.logvac.Vacuum;
import io.logvac.VacuumProvider;
import java.io.Closeable;
import java.io.IOException;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Holds the public packages to the recorded list. A line may be added, with {@code -Dlogvac.record=true}; none may leave.
 */
class PublicApiTest {
    private static final Path RECORDED = Path.of("src/test/resources/public-api.txt");
    private static final Map<String, String> MODULE_OF_PACKAGE = Map.of(
            "io.logvac",
            "master",
            "io.logvac.io",
            "io",
            "io.logvac.io.sim",
            "io",
            "io.logvac.reclaim",
            "reclaim",
            "io.logvac.reclaim.compaction",
            "reclaim",
            "io.logvac.engine",
            "engine",
            "io.logvac.testkit",
            "testkit",
            "io.logvac.micrometer",
            "micrometer");
    /** Records that logvac fills in and a program only reads. They may gain components. */
    private static final List<String> REPORTS =
            List.of(".Status", "Stats", "LedgerStatus", ".CompactionEstimate", ".CompactionResult");

    @Test
    void nothingHasLeftThePublicApiAndAllOfItIsRecorded() throws Exception {
        Set<String> current = new TreeSet<>();
        for (Map.Entry<String, String> entry : MODULE_OF_PACKAGE.entrySet()) {
            for (String type : typesIn(entry.getValue(), entry.getKey())) {
                describe(Class.forName(type, false, getClass().getClassLoader()), current);
            }
        }
        List<String> recorded = Files.readAllLines(RECORDED);
        assertThat(recorded.stream().filter(line -> !current.contains(line)))
                .as("These have left the public API, which breaks programs")
                .isEmpty();
        assertThat(current.stream()
                        .filter(line ->
                                line.contains(" has ") && line.contains(" abstract ") && !recorded.contains(line))
                        .filter(line -> recorded.stream()
                                .anyMatch(old -> old.startsWith(line.substring(0, line.indexOf(' ')) + " is "))))
                .as("These are new and abstract, which breaks a program that implements their types")
                .isEmpty();
        if (Boolean.getBoolean("logvac.record")) {
            Files.write(RECORDED, current);
        }
        assertThat(current.stream().filter(line -> !recorded.contains(line) && !Boolean.getBoolean("logvac.record")))
                .as("These are new. If they are meant to stay, record them with -Dlogvac.record=true")
                .isEmpty();
    }

    @Test
    void everyOtherPackageOfTheLibrarySaysThatItIsInternal() throws IOException {
        for (String module : List.of(
                "io", "wal", "vacuum-data", "dropped-files", "reclaim", "mvcc", "workers", "master", "engine")) {
            Path root = Path.of("..", module, "src/main/java");
            try (Stream<Path> files = Files.walk(root)) {
                for (Path folder : files.filter(Files::isRegularFile)
                        .filter(file -> !file.endsWith("module-info.java"))
                        .map(Path::getParent)
                        .distinct()
                        .toList()) {
                    if (!MODULE_OF_PACKAGE.containsKey(
                            root.relativize(folder).toString().replace('/', '.'))) {
                        assertThat(folder.resolve("package-info.java"))
                                .content()
                                .contains("Internal.");
                    }
                }
            }
        }
    }

    private static List<String> typesIn(String module, String name) throws IOException {
        try (Stream<Path> files = Files.list(Path.of("..", module, "src/main/java", name.replace('.', '/')))) {
            return files.map(file -> file.getFileName().toString())
                    .filter(file -> file.endsWith(".java") && !file.equals("package-info.java"))
                    .map(file -> name + "." + file.replace(".java", ""))
                    .toList();
        }
    }

    private static void describe(Class<?> type, Set<String> lines) {
        if (!Modifier.isPublic(type.getModifiers()) || type == VacuumProvider.class) {
            return;
        }
        lines.add(type.getName() + " is " + Modifier.toString(type.getModifiers()));
        Stream.concat(Stream.ofNullable(type.getGenericSuperclass()), Arrays.stream(type.getGenericInterfaces()))
                .forEach(parent -> lines.add(type.getName() + " extends " + parent.getTypeName()));
        boolean isReport = type.isRecord() && REPORTS.stream().anyMatch(type.getName()::contains);
        Stream.<Member[]>of(
                        type.getDeclaredFields(),
                        methodsOf(type),
                        isReport ? new Member[0] : type.getDeclaredConstructors())
                .flatMap(Arrays::stream)
                .filter(member ->
                        !member.isSynthetic() && (member.getModifiers() & (Modifier.PUBLIC | Modifier.PROTECTED)) != 0)
                .map(member -> (member instanceof Field field
                                ? field.toGenericString()
                                : ((Executable) member).toGenericString())
                        .replace(member.getDeclaringClass().getName() + ".", ""))
                .forEach(member -> lines.add(type.getName() + " has " + member.replace("synchronized ", "")));
        Arrays.stream(type.getDeclaredClasses()).forEach(nested -> describe(nested, lines));
    }

    /** A method that has moved up into an interface of logvac's is still the type's own to source and compiled code. */
    private static Member[] methodsOf(Class<?> type) {
        return type != Vacuum.class && type != Garbage.class
                ? type.getDeclaredMethods()
                : Stream.concat(
                                Stream.of(type),
                                Arrays.stream(type.getInterfaces()).filter(view -> view != Closeable.class))
                        .flatMap(declarer -> Arrays.stream(declarer.getDeclaredMethods()))
                        .toArray(Member[]::new);
    }
}
