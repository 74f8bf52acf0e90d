package io.logvac.bench.ycsb;

import io.logvac.engine.Store;
import io.logvac.harness.process.UsageException;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import site.ycsb.workloads.CoreWorkload;

/**
 * The properties of a core workload, checked. YCSB itself passes over a misspelt name, reads a misspelt "true" as false,
 * and ends the JVM for some wrong values.
 */
public final class WorkloadProperties {
    private static final int MAX_FILE_BYTES = 1 << 20;
    private static final int MAX_THREADS = 1000;
    private static final List<String> PROPORTIONS = List.of(
            "readproportion", "updateproportion", "insertproportion", "scanproportion", "readmodifywriteproportion");

    /** What YCSB knows, and has no bearing on the operations: how its own client measures, reports and connects. */
    private static final Set<String> CLIENT_PROPERTIES = Set.of(
            "measurementtype",
            "measurement.interval",
            "measurement.trackjvm",
            "measurement.histogram.verbose",
            "measurement.raw.output_file",
            "measurement.raw.no_summary",
            "histogram.buckets",
            "timeseries.granularity",
            "hdrhistogram.percentiles",
            "hdrhistogram.fileoutput",
            "hdrhistogram.output.path",
            "reportlatencyforeacherror",
            "latencytrackederrors",
            "exporter",
            "exportfile",
            "status",
            "status.interval",
            "label",
            "db",
            "columnfamily",
            "core_workload_insertion_retry_limit",
            "core_workload_insertion_retry_interval");

    private record Rule(String otherwise, String wanted, Predicate<String> accepts) {}

    private final Map<String, Rule> rules = rules();
    private final Properties values = new Properties();
    private final Set<String> passedOver = new TreeSet<>();

    private WorkloadProperties() {
        rules.forEach((name, rule) -> values.setProperty(name, rule.otherwise));
        // Its default depends on two others.
        values.remove("insertcount");
    }

    /** Returns a core workload by its letter, or from its property file, with some properties changed. */
    public static WorkloadProperties of(String letterOrFile, Map<String, String> changes) throws IOException {
        WorkloadProperties properties = new WorkloadProperties();
        if (letterOrFile.matches("[a-fA-F]")) {
            properties.setLetter(letterOrFile.toLowerCase(Locale.ROOT));
        } else {
            properties.read(Path.of(letterOrFile));
        }
        for (Map.Entry<String, String> change : changes.entrySet()) {
            properties.set("", change.getKey(), change.getValue());
        }
        properties.checkTogether();
        return properties;
    }

    /** Returns a property that is a whole number. */
    public long number(String name) {
        return Long.parseLong(values.getProperty(name));
    }

    /** Returns the names of the given properties that only YCSB's own client has a use for, in order. */
    public List<String> passedOver() {
        return List.copyOf(passedOver);
    }

    /** Returns the table's name. */
    public String table() {
        return values.getProperty("table");
    }

    /** Returns how many records are loaded. */
    public long loadedRecords() {
        return values.containsKey("insertcount")
                ? number("insertcount")
                : number("recordcount") - number("insertstart");
    }

    boolean checksIntegrity() {
        return Boolean.parseBoolean(values.getProperty("dataintegrity"));
    }

    Properties forYcsb() {
        Properties copy = new Properties();
        copy.putAll(values);
        return copy;
    }

    private void setLetter(String letter) {
        String mix = switch (letter) {
            case "a" -> "read=0.5 update=0.5";
            case "b" -> "read=0.95 update=0.05";
            case "c" -> "read=1";
            case "d" -> "read=0.95 insert=0.05";
            case "e" -> "scan=0.95 insert=0.05";
            default -> "read=0.5 readmodifywrite=0.5";
        };
        PROPORTIONS.forEach(name -> values.setProperty(name, "0"));
        for (String share : mix.split(" ", -1)) {
            int sign = share.indexOf('=');
            values.setProperty(share.substring(0, sign) + "proportion", share.substring(sign + 1));
        }
        values.setProperty("requestdistribution", letter.equals("d") ? "latest" : "zipfian");
        values.setProperty("maxscanlength", "100");
        values.setProperty("recordcount", "10000");
        values.setProperty("operationcount", "100000");
    }

    private void read(Path file) throws IOException {
        if (!Files.exists(file) || Files.isDirectory(file)) {
            throw new UsageException("the workload '" + file + "' is neither a letter from a to f nor a file");
        }
        Properties given = new Properties();
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(MAX_FILE_BYTES + 1);
            if (bytes.length > MAX_FILE_BYTES) {
                throw new UsageException(file + " is over 1 MiB, so it is no property file");
            }
            given.load(new StringReader(decode(bytes)));
        } catch (IllegalArgumentException e) {
            throw new UsageException(file + " is no property file: " + e.getMessage());
        }
        for (String name : new TreeSet<>(given.stringPropertyNames())) {
            set(file + ": ", name, given.getProperty(name));
        }
    }

    /** Reads UTF-8, or the UTF-16 with a byte order mark that Windows PowerShell writes. */
    private static String decode(byte[] bytes) {
        int mark = bytes.length < 2 ? 0 : (bytes[0] & 0xFF) << 8 | (bytes[1] & 0xFF);
        Charset charset = mark == 0xFEFF || mark == 0xFFFE ? StandardCharsets.UTF_16 : StandardCharsets.UTF_8;
        return new String(bytes, charset).replaceFirst("^\\x{FEFF}", "");
    }

    private void set(String place, String name, String text) throws UsageException {
        if (CLIENT_PROPERTIES.contains(name)) {
            passedOver.add(name);
            return;
        }
        Rule rule = rules.get(name);
        String value = text.strip();
        if (rule == null) {
            throw new UsageException(place + "there is no property '" + name.substring(0, Math.min(60, name.length()))
                    + "'; there are " + String.join(", ", rules.keySet()));
        } else if (!rule.accepts.test(value)) {
            throw new UsageException(place + name + " must be " + rule.wanted + ", but is '" + value + "'");
        }
        values.setProperty(name, value);
    }

    private void checkTogether() throws IOException {
        require(number("recordcount") > 0, "recordcount is not set; give it with -p recordcount=N");
        require(
                number("operationcount") > 0 || number("maxexecutiontime") > 0,
                "nothing would end the run: set operationcount or maxexecutiontime");
        require(
                PROPORTIONS.stream().anyMatch(name -> Double.parseDouble(values.getProperty(name)) > 0),
                "one of " + String.join(", ", PROPORTIONS) + " must be above 0");
        require(
                loadedRecords() > 0 && number("insertstart") + loadedRecords() <= number("recordcount"),
                "insertstart and insertcount must lie within recordcount");
        require(number("minscanlength") <= number("maxscanlength"), "minscanlength is above maxscanlength");
        String lengths = values.getProperty("fieldlengthdistribution");
        require(
                lengths.equals("constant") || number("minfieldlength") <= number("fieldlength"),
                "minfieldlength is above fieldlength");
        require(
                lengths.equals("constant") || !checksIntegrity(),
                "dataintegrity needs fieldlengthdistribution=constant");
        require(
                loadedRecords() == number("recordcount")
                        || !values.getProperty("requestdistribution").matches("latest|exponential|zipfian"),
                "with insertstart or insertcount, requestdistribution must be uniform, sequential or hotspot");
        long fieldBytes = 64 + values.getProperty("fieldnameprefix").length() + number("fieldlength");
        require(
                number("fieldcount") * fieldBytes <= Store.MAX_VALUE_BYTES,
                "fieldcount times fieldlength is more than a row's limit of 64 MiB");
    }

    private static void require(boolean holds, String otherwise) throws UsageException {
        if (!holds) {
            throw new UsageException(otherwise);
        }
    }

    private static Map<String, Rule> rules() {
        Map<String, Rule> rules = new TreeMap<>();
        int most = Integer.MAX_VALUE;
        // The second is the class's name until YCSB 0.16.
        rules.put("workload", oneOf(CoreWorkload.class.getName(), "com.yahoo.ycsb.workloads.CoreWorkload"));
        rules.put("recordcount", whole(0, 1, 1_000_000_000));
        rules.put("operationcount", whole(0, 0, most));
        rules.put("maxexecutiontime", whole(0, 0, most));
        rules.put("threadcount", whole(1, 1, MAX_THREADS));
        rules.put("target", whole(0, 0, 1_000_000_000));
        rules.put("table", text("usertable"));
        rules.put("fieldnameprefix", text("field"));
        rules.put("fieldcount", whole(10, 1, 100_000));
        rules.put("fieldlength", whole(100, 1, Store.MAX_VALUE_BYTES));
        rules.put("minfieldlength", whole(1, 1, Store.MAX_VALUE_BYTES));
        rules.put("fieldlengthdistribution", oneOf("constant", "uniform", "zipfian"));
        rules.put("readallfields", truth(true));
        rules.put("writeallfields", truth(false));
        rules.put("dataintegrity", truth(false));
        PROPORTIONS.forEach(name -> rules.put(name, share("0")));
        rules.put("readproportion", share("0.95"));
        rules.put("updateproportion", share("0.05"));
        rules.put("requestdistribution", oneOf("uniform", "zipfian", "latest", "hotspot", "sequential", "exponential"));
        rules.put("hotspotdatafraction", between("0.2", 1));
        rules.put("hotspotopnfraction", share("0.8"));
        rules.put("exponential.percentile", between("95", 100));
        rules.put("exponential.frac", between("0.8571428571", 1));
        rules.put("minscanlength", whole(1, 1, 1_000_000));
        rules.put("maxscanlength", whole(1000, 1, 1_000_000));
        rules.put("scanlengthdistribution", oneOf("uniform", "zipfian"));
        rules.put("insertorder", oneOf("hashed", "ordered"));
        rules.put("insertstart", whole(0, 0, most));
        rules.put("insertcount", whole(0, 1, most));
        rules.put("zeropadding", whole(1, 1, 1000));
        return rules;
    }

    private static Rule whole(long otherwise, long least, long most) {
        return new Rule(
                Long.toString(otherwise),
                "a whole number from " + least + " to " + most,
                text -> text.matches("[0-9]{1,18}") && Long.parseLong(text) >= least && Long.parseLong(text) <= most);
    }

    private static Rule share(String otherwise) {
        return new Rule(otherwise, "a number from 0 to 1", text -> decimal(text) <= 1);
    }

    private static Rule between(String otherwise, int limit) {
        return new Rule(
                otherwise, "a number above 0 and below " + limit, text -> decimal(text) > 0 && decimal(text) < limit);
    }

    private static double decimal(String text) {
        return text.matches("([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE]-?[0-9]+)?") ? Double.parseDouble(text) : Double.NaN;
    }

    private static Rule text(String otherwise) {
        return new Rule(otherwise, "1 to 80 characters", text -> !text.isEmpty() && text.length() <= 80);
    }

    /** YCSB reads these in any case. */
    private static Rule truth(boolean otherwise) {
        return new Rule(Boolean.toString(otherwise), "one of true, false", text -> text.matches("(?i)true|false"));
    }

    /** The first choice is the default. */
    private static Rule oneOf(String... choices) {
        return new Rule(choices[0], "one of " + String.join(", ", choices), List.of(choices)::contains);
    }
}
