package io.logvac.io;

/**
 * What punching a hole achieves on a disk, as {@code df} counts.
 *
 * @param effect what becomes of the punched blocks
 * @param reason why they are not simply freed, in words that follow "holes"; empty if they are
 */
public record HoleSupport(Effect effect, String reason) {
    /** What becomes of punched blocks. */
    public enum Effect {
        /** They are free. */
        FREES_BLOCKS,
        /** They stay taken for as long as any block that was written with them is in use, and nothing shows which. */
        FREES_WHOLE_EXTENTS,
        /** No hole can be punched. */
        NONE,
        /** Only a punch will tell. */
        UNKNOWN
    }

    /** Holes return their blocks. */
    public static final HoleSupport FULL = new HoleSupport(Effect.FREES_BLOCKS, "");

    /** The file system refuses to punch. */
    public static final HoleSupport REFUSED =
            new HoleSupport(Effect.NONE, "cannot be punched: the file system, or a sandbox, refuses the call");
}
