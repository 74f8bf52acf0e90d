package io.logvac.reclaim.sort;

import java.util.Arrays;

/** The public order of this name, as the sort's parts see it: they lie below the public package. */
@FunctionalInterface
public interface RecordOrder {
    /** Byte by byte, unsigned, a prefix first. */
    RecordOrder UNSIGNED = (a, aOffset, aLength, b, bOffset, bLength) ->
            Arrays.compareUnsigned(a, aOffset, aOffset + aLength, b, bOffset, bOffset + bLength);

    /** Compares two ranges of arrays, as a comparator does. */
    int compare(byte[] a, int aOffset, int aLength, byte[] b, int bOffset, int bLength);
}
