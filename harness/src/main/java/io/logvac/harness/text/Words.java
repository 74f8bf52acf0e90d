package io.logvac.harness.text;

import io.logvac.Status;
import java.util.List;
import java.util.Locale;

/** Writes numbers and names for people. */
public final class Words {
    private static final List<String> SIZE_UNITS = List.of("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB");

    private Words() {}

    /** Returns a size such as {@code 1.5 MiB}. */
    public static String size(long bytes) {
        int unit = 0;
        double scaled = (double) bytes;
        for (; Math.abs(scaled) >= 1023.95; unit++) {
            scaled /= 1024;
        }
        return unit == 0 ? bytes + " B" : String.format(Locale.ROOT, "%.1f %s", scaled, SIZE_UNITS.get(unit));
    }

    /** Returns a time such as {@code 2.5 ms}. */
    public static String time(long nanos) {
        double seconds = nanos / 1e9;
        if (seconds < 1) {
            return String.format(Locale.ROOT, seconds < 0.01 ? "%.2f ms" : "%.1f ms", seconds * 1000);
        } else if (seconds < 120) {
            return String.format(Locale.ROOT, "%.1f s", seconds);
        }
        return seconds < 7200
                ? String.format(Locale.ROOT, "%.0f min", seconds / 60)
                : String.format(Locale.ROOT, "%.1f h", seconds / 3600);
    }

    /** Returns a number such as {@code 1,000}. */
    public static String number(long number) {
        return String.format(Locale.ROOT, "%,d", number);
    }

    /** Returns a number with a noun that takes an s in the plural. */
    public static String count(long number, String noun) {
        return number(number) + " " + noun + (number == 1 ? "" : "s");
    }

    /** Returns a constant as the user types it, such as {@code long-reader}. */
    public static String of(Enum<?> choice) {
        return choice.name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    /** Returns an indented line of a report, with its label in a column of its own. */
    public static String labelled(String label, String content) {
        return "  %-16s %s".formatted(label, content);
    }

    /** Returns a name as a JSON string that is safe to show. */
    public static String quoted(String name) {
        return '"' + printable(name.replace("\\", "\\\\").replace("\"", "\\\"")) + '"';
    }

    /** Escapes whatever would break a line, steer a terminal or be illegal in XML. */
    public static String printable(String text) {
        StringBuilder safe = new StringBuilder(text.length());
        text.codePoints().forEach(character -> {
            boolean unsafe = switch (Character.getType(character)) {
                case Character.CONTROL,
                        Character.FORMAT,
                        Character.SURROGATE,
                        Character.LINE_SEPARATOR,
                        Character.PARAGRAPH_SEPARATOR -> true;
                default -> character == 0xfffe || character == 0xffff;
            };
            for (char unit : Character.toChars(character)) {
                safe.append(unsafe ? String.format(Locale.ROOT, "\\u%04x", (int) unit) : String.valueOf(unit));
            }
        });
        return safe.toString();
    }

    /** Says where the time of vacuum's jobs has gone. */
    public static String spent(Status.Spent spent) {
        return time(spent.readNanos()) + " reading the log, " + time(spent.sortNanos()) + " sorting, "
                + time(spent.hostNanos()) + " in the host, " + time(spent.waitNanos()) + " waiting";
    }
}
