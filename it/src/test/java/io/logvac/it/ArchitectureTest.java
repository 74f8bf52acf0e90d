package io.logvac.it;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.library.GeneralCodingRules;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Holds the code to the layout that the manual draws. Maven would let a module use whatever it inherits. */
class ArchitectureTest {
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .withImportOption(location -> !location.contains("/testing/"))
            .importPackages("io.logvac");

    private static final Set<String> PUBLIC =
            Set.of("", "io", "io.sim", "reclaim", "reclaim.compaction", "engine", "testkit", "micrometer");

    /** The modules that each may use, by the first word of their packages. The API's own package has none. */
    private static final Map<String, Set<String>> MODULES = Map.of(
            "io", Set.of(),
            "wal", Set.of("io"),
            "vacuumdata", Set.of("io", "wal"),
            "droppedfiles", Set.of("io"),
            "reclaim", Set.of("io"),
            "mvcc", Set.of("io", "wal", "droppedfiles"),
            "workers", Set.of("io", "wal", "droppedfiles", "mvcc"),
            "", Set.of("io", "reclaim"),
            "master", Set.of("", "io", "wal", "vacuumdata", "droppedfiles", "reclaim", "mvcc", "workers"),
            "engine", Set.of("", "io", "reclaim"));

    /** The rooms of the two largest modules, lowest first. Each may use only those before it. */
    private static final List<List<String>> ROOMS = List.of(
            List.of(
                    "master.host",
                    "master.runtime",
                    "master.timeline",
                    "master",
                    "master.pack",
                    "master.checkpoint",
                    "master.space",
                    "master.observe",
                    "master.facade"),
            List.of(
                    "engine.page",
                    "engine.index",
                    "engine.heap",
                    "engine.table",
                    "engine.rows",
                    "engine.collect",
                    "engine.pack",
                    "engine.secondary",
                    "engine.compact",
                    "engine.audit",
                    "engine.host",
                    "engine"));

    @Test
    void modulesDependOneWay() {
        assertThat(breaches((from, to) -> MODULES.containsKey(moduleOf(from))
                        && !moduleOf(from).equals(moduleOf(to))
                        && !MODULES.get(moduleOf(from)).contains(moduleOf(to))))
                .isEmpty();
    }

    @Test
    void roomsDependOneWay() {
        for (List<String> rooms : ROOMS) {
            assertThat(packages())
                    .filteredOn(name -> moduleOf(name).equals(moduleOf(rooms.get(0))))
                    .containsExactlyInAnyOrderElementsOf(rooms);
            assertThat(breaches((from, to) -> rooms.contains(from) && rooms.indexOf(to) > rooms.indexOf(from)))
                    .isEmpty();
        }
    }

    @Test
    void packagesFormNoCycle() {
        slices().matching("io.(**)").should().beFreeOfCycles().check(CLASSES);
    }

    @Test
    void hostsUseOnlyThePublicPackages() {
        Set<String> hosts = Set.of("engine", "harness", "testkit", "micrometer");

        assertThat(breaches((from, to) ->
                        hosts.contains(moduleOf(from)) && !moduleOf(from).equals(moduleOf(to)) && !PUBLIC.contains(to)))
                .isEmpty();
    }

    @Test
    void theEnginesRootHasItsApiAlone() {
        classes()
                .that()
                .resideInAPackage("io.logvac.engine")
                .and()
                .areTopLevelClasses()
                .and()
                .doNotHaveSimpleName("package-info")
                .should()
                .bePublic()
                .check(CLASSES);
    }

    @Test
    void theManualsPictureHasEveryPackageOfTheLibraryAndTheEngine() throws IOException {
        String picture = Files.readString(Path.of("../docs/architecture.md"))
                .split("## The rooms", -1)[1]
                .split("```", -1)[1];
        Set<String> drawn = new TreeSet<>();
        String module = "";
        for (String line : picture.lines().toList()) {
            Matcher name =
                    Pattern.compile("^(?:([a-z-]+)/|[│ ]*[├└]─ ([a-z]+))").matcher(line);
            if (name.find()) {
                module = name.group(1) == null ? module : name.group(1).replace("-", "");
                drawn.add(name.group(1) == null ? module + "." + name.group(2) : module);
            }
        }

        assertThat(drawn)
                .containsExactlyInAnyOrderElementsOf(packages().stream()
                        .filter(name -> !name.isEmpty() && MODULES.containsKey(moduleOf(name)))
                        .toList());
    }

    @Test
    void onlyTheCommandPrints() {
        noClasses()
                .that()
                .resideOutsideOfPackage("io.logvac.harness..")
                .should(GeneralCodingRules.ACCESS_STANDARD_STREAMS)
                .check(CLASSES);
    }

    private static List<String> breaches(BiPredicate<String, String> forbidden) {
        return CLASSES.stream()
                .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
                .filter(use -> use.getTargetClass().getPackageName().startsWith("io.logvac"))
                .filter(use -> forbidden.test(packageOf(use.getOriginClass()), packageOf(use.getTargetClass())))
                .map(Object::toString)
                .toList();
    }

    private static Set<String> packages() {
        return CLASSES.stream().map(ArchitectureTest::packageOf).collect(Collectors.toSet());
    }

    private static String packageOf(JavaClass type) {
        return type.getPackageName().replaceFirst("^io\\.logvac\\.?", "");
    }

    private static String moduleOf(String packageName) {
        return packageName.replaceFirst("\\..*", "");
    }
}
