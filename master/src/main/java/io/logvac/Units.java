package io.logvac;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads sizes and times as settings spell them. A wrong one is an {@link IllegalArgumentException}. */
public final class Units {
    private static final Pattern SIZE = Pattern.compile("(?i)(\\d+(?:\\.\\d+)?) ?(?:([kmgt])(?:i?b)?|b)?");
    private static final Pattern TIME = Pattern.compile("(\\d+(?:\\.\\d+)?) ?(ms|s|m|min|h|d)");

    private Units() {}

    /** Reads bytes, with or without a unit that is a power of 1,024: {@code 4096}, {@code 512k}, {@code 1.5GiB}. */
    public static long size(String text) {
        Matcher size = SIZE.matcher(text);
        if (!size.matches()) {
            throw new IllegalArgumentException("'" + text + "' is not a size such as 4096, 512k, 64MiB or 1.5g");
        }
        String unit = size.group(2);
        int power = unit == null ? 0 : 1 + "kmgt".indexOf(unit.toLowerCase(Locale.ROOT));
        return scaled(text, size.group(1), 1L << (10 * power));
    }

    /** Reads a time with its unit, such as {@code 500ms}, {@code 30s}, {@code 5min}, {@code 2h} or {@code 1d}; or 0. */
    public static Duration time(String text) {
        Matcher time = TIME.matcher(text.equals("0") ? "0s" : text);
        if (!time.matches()) {
            throw new IllegalArgumentException("'" + text + "' is not a time such as 500ms, 30s, 5min or 2h");
        }
        TimeUnit unit = switch (time.group(2)) {
            case "ms" -> TimeUnit.MILLISECONDS;
            case "s" -> TimeUnit.SECONDS;
            case "h" -> TimeUnit.HOURS;
            case "d" -> TimeUnit.DAYS;
            default -> TimeUnit.MINUTES;
        };
        return Duration.ofNanos(scaled(text, time.group(1), unit.toNanos(1)));
    }

    /** Rounds up, so that a small value never becomes the 0 that means no limit. */
    private static long scaled(String text, String number, long unit) {
        BigDecimal value = new BigDecimal(number).multiply(BigDecimal.valueOf(unit));
        if (value.compareTo(BigDecimal.valueOf(Long.MAX_VALUE)) > 0) {
            throw new IllegalArgumentException("'" + text + "' is too large: the most is 8 EiB, or 292 years");
        }
        return value.setScale(0, RoundingMode.UP).longValueExact();
    }
}
