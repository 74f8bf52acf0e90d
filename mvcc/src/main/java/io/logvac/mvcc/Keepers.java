package io.logvac.mvcc;

import org.jspecify.annotations.Nullable;

/** A set of snapshots, or one of holds. Immutable; a change, like a search, takes about log n steps. */
public final class Keepers {
    /** The empty set. */
    public static final Keepers NONE = new Keepers(IdSet.EMPTY_FINE, null, null, null);

    private final IdSet keys;
    private final @Nullable KeeperTree present;
    private final @Nullable KeeperTree prefix;
    private final @Nullable KeeperTree mixed;

    private final @Nullable Keeper newestPresent;

    private Keepers(IdSet keys, @Nullable KeeperTree present, @Nullable KeeperTree prefix, @Nullable KeeperTree mixed) {
        this.keys = keys;
        this.present = present;
        this.prefix = prefix;
        this.mixed = mixed;

        this.newestPresent = KeeperTree.lastBefore(present, Long.MAX_VALUE);
    }

    /** Returns this set with one more. */
    public Keepers with(Keeper keeper) {
        return withLine(keeper, keys.with(keeper.key()), KeeperTree.with(lineOf(keeper), keeper));
    }

    /** Returns this set with one fewer. */
    public Keepers without(Keeper keeper) {
        return withLine(keeper, keys.without(keeper.key()), KeeperTree.without(lineOf(keeper), keeper));
    }

    /** Returns the one with the lowest next id. */
    public @Nullable Keeper first() {
        return older(first(present), older(first(prefix), first(mixed)));
    }

    /** Tells whether one of them has seen exactly the ids below one end. */
    boolean hasPrefix(long nextId) {
        Point wanted = Point.of(nextId, new long[0], IdSet.EMPTY);
        return has(prefix, wanted) || has(present, wanted);
    }

    private static boolean has(@Nullable KeeperTree line, Point point) {
        Keeper found = KeeperTree.first(line, keeper -> keeper.point().compareInLine(point) >= 0);
        return found != null && found.point().compareInLine(point) == 0;
    }

    IdSet keys() {
        return keys;
    }

    /** Returns the lowest id that one of them has not seen end. */
    long oldestId() {
        return Math.min(
                KeeperTree.oldestIdOf(present), Math.min(KeeperTree.oldestIdOf(prefix), KeeperTree.oldestIdOf(mixed)));
    }

    /** Returns a version's oldest keeper, or with {@code any} one that is as if picked at random. */
    @Nullable
    Keeper keeperOf(long inserter, long deleter, boolean any) {
        Keeper found =
                older(presentKeeperOf(inserter, deleter, any), KeeperTree.bisect(prefix, inserter, deleter, any));
        return older(found, KeeperTree.scan(mixed, inserter, deleter));
    }

    /** Does the same among those that were once the present, which alone follow the order of commits. */
    @Nullable
    Keeper presentKeeperOf(long inserter, long deleter, boolean any) {
        // Most versions come and go after the newest of them.
        return newestPresent != null && newestPresent.reaches(inserter)
                ? KeeperTree.bisect(present, inserter, deleter, any)
                : null;
    }

    /** Returns the last point, in the line of one of a version's keepers, at which its deleter had not ended. */
    public Point lastBefore(Keeper keeper, long deleter) {
        Keeper last = keeper.point().line() == Point.Line.MIXED ? null : KeeperTree.lastBefore(lineOf(keeper), deleter);
        return (last == null ? keeper : last).point();
    }

    /** Returns the order after that of the last present among them at which an id had not ended, or 1. */
    long orderAfterLastBefore(long id) {
        Keeper last = KeeperTree.lastBefore(present, id);
        return last == null ? 1 : last.point().order() + 1;
    }

    /** Returns the oldest that reaches all inserts that one which has ended did. */
    public @Nullable Keeper heirOf(Keeper ended) {
        if (ended.isHold()) {
            return first();
        }
        return ended.point().line() == Point.Line.MIXED
                ? null
                : KeeperTree.first(lineOf(ended), other -> other.point().compareInLine(ended.point()) >= 0);
    }

    private @Nullable KeeperTree lineOf(Keeper keeper) {
        Point.Line line = keeper.point().line();
        return line == Point.Line.PRESENT ? present : line == Point.Line.PREFIX ? prefix : mixed;
    }

    private Keepers withLine(Keeper changed, IdSet newKeys, @Nullable KeeperTree tree) {
        return switch (changed.point().line()) {
            case PRESENT -> new Keepers(newKeys, tree, prefix, mixed);
            case PREFIX -> new Keepers(newKeys, present, tree, mixed);
            case MIXED -> new Keepers(newKeys, present, prefix, tree);
        };
    }

    private static @Nullable Keeper first(@Nullable KeeperTree tree) {
        return KeeperTree.first(tree, keeper -> true);
    }

    private static @Nullable Keeper older(@Nullable Keeper a, @Nullable Keeper b) {
        return a == null || (b != null && b.isBefore(a)) ? b : a;
    }
}
