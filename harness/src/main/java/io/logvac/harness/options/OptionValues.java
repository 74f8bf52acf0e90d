package io.logvac.harness.options;

import io.logvac.Units;
import io.logvac.harness.text.Words;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Parses the values of options. Each method throws {@link TypeConversionException} for a wrong one. */
public final class OptionValues {
    private OptionValues() {}

    public static final class Size implements ITypeConverter<Long> {
        @Override
        public Long convert(String text) {
            return size(text);
        }
    }

    public static long size(String text) {
        return read(Units::size, text);
    }

    public static Duration time(String text) {
        return read(Units::time, text);
    }

    private static <T> T read(Function<String, T> reader, String text) {
        try {
            return reader.apply(text);
        } catch (IllegalArgumentException e) {
            throw new TypeConversionException(e.getMessage());
        }
    }

    public static <T extends Enum<T>> T choice(Class<T> type, String text) {
        List<T> choices = List.of(type.getEnumConstants());
        return choices.stream()
                .filter(choice -> Words.of(choice).equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new TypeConversionException("'" + text + "' is not one of "
                        + choices.stream().map(Words::of).collect(Collectors.joining(", "))));
    }

    public static Path path(String text) {
        if (text.isEmpty()) {
            throw new TypeConversionException("the path is empty");
        }
        // Java has put this character for bytes that it could not decode, so the name is no longer the user's.
        if (text.indexOf('\ufffd') >= 0) {
            throw new TypeConversionException(
                    "the path '" + text + "' has bytes that are not valid in the locale's encoding");
        }
        try {
            return Path.of(text);
        } catch (InvalidPathException e) {
            throw new TypeConversionException("'" + text + "' is not a path: " + e.getReason());
        }
    }
}
