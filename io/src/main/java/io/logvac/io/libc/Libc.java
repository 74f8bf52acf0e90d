package io.logvac.io.libc;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntSupplier;
import jnr.ffi.LastError;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import org.jspecify.annotations.Nullable;

/**
 * The Linux calls that the JDK lacks. They fail as the JDK's own do, with the system's text for the error. The constants
 * hold for the 64-bit processors named here. Thread-safe.
 */
public final class Libc {
    public static final int ENOSPC = 28;
    public static final int EDQUOT = 122;

    private static final String PROCESSOR = System.getProperty("os.arch", "");
    private static final Set<String> PROCESSORS =
            Set.of("amd64", "x86_64", "aarch64", "ppc64le", "s390x", "riscv64", "loongarch64");
    private static final int MAX_INTERRUPTED_CALLS = 100;

    private static final int EPERM = 1;
    private static final int ENOENT = 2;
    private static final int EINTR = 4;
    private static final int EAGAIN = 11;
    private static final int EACCES = 13;
    private static final int EINVAL = 22;
    private static final int ENOSYS = 38;
    private static final int ENOTTY = 25;
    private static final int EOPNOTSUPP = 95;

    private static final int O_RDWR = 2;
    private static final int O_NONBLOCK = 0x800;
    private static final int O_CLOEXEC = 0x80000;
    private static final int O_TMPFILE =
            0x400000 | (Set.of("aarch64", "ppc64le").contains(PROCESSOR) ? 0x4000 : 0x10000);
    private static final int OWNER_ONLY = 0x180;
    private static final int PUNCH_HOLE_AND_KEEP_SIZE = 3;
    private static final int AT_FDCWD = -100;
    private static final int AT_SYMLINK_NOFOLLOW = 0x100;

    private static final int STATX_BLOCKS = 0x400;
    private static final int STATX_BYTES = 256;
    private static final int STATX_BLOCKS_AT = 48;
    private static final int STATX_BLOCK_BYTES = 512;

    private static final int STATFS_BYTES = 256;
    /** A {@code struct statfs} starts with two words, which have 32 bits on s390x. */
    private static final int STATFS_BLOCKS_AT = PROCESSOR.equals("s390x") ? 8 : 16;

    private static final int STATFS_INODES_AT = STATFS_BLOCKS_AT + 24;

    private static final long FS_IOC_FIEMAP = 0xc020660bL;
    private static final int FIEMAP_LENGTH_AT = 8;
    private static final int FIEMAP_MAPPED_AT = 20;
    private static final int FIEMAP_ROOM_AT = 24;
    private static final int FIEMAP_HEADER_BYTES = 32;
    private static final int FIEMAP_EXTENTS = 64;
    private static final int EXTENT_BYTES = 56;
    private static final int EXTENT_LENGTH_AT = 16;
    private static final int EXTENT_FLAGS_AT = 40;
    private static final int EXTENT_SHARED = 0x2000;

    private static final int F_OFD_GETLK = 36;
    private static final int F_OFD_SETLK = 37;
    private static final short F_RDLCK = 0;
    private static final short F_WRLCK = 1;
    private static final short F_UNLCK = 2;
    /** A {@code struct flock} starts with the lock's type; zeros in the rest mean the whole file. */
    private static final int FLOCK_SHORTS = 16;

    /** What came of asking for a lock. */
    public enum Grant {
        GRANTED,
        REFUSED,
        UNSUPPORTED
    }

    /** A mounted file system: its magic number, or 0 if the system does not say, and its totals. */
    public record Volume(int type, long blocks, long inodes) {}

    /** Public only because jnr-ffi implements it from another class loader. */
    public interface Calls {
        int open(@In byte[] path, int flags);

        int open(@In byte[] path, int flags, int mode);

        int close(int fd);

        int statfs(@In byte[] path, @Out byte[] result);

        int ioctl(int fd, long request, byte[] argument);

        int syncfs(int fd);

        int fallocate(int fd, int mode, long offset, long length);

        int fcntl(int fd, int command, short[] flock);

        int statx(int directory, @In byte[] path, int flags, int mask, @Out byte[] result);

        Pointer strerror(int errno);
    }

    private record Outcome(Optional<Libc> libc, String whyAbsent) {}

    /** Not set by a class initializer, which a moment without memory or threads would fail for the JVM's life. */
    private static volatile @Nullable Outcome loaded;

    private final Calls calls;
    private final IntSupplier errno;

    public Libc(Calls calls, IntSupplier errno) {
        this.calls = calls;
        this.errno = errno;
    }

    /** Returns the C library, which is loaded on the first call, or nothing if it cannot be used here. */
    public static Optional<Libc> get() {
        return loaded().libc;
    }

    /** Says why there is no C library. */
    public static String whyAbsent() {
        return loaded().whyAbsent;
    }

    private static Outcome loaded() {
        Outcome known = loaded;
        if (known != null) {
            return known;
        }
        synchronized (Libc.class) {
            if (loaded == null) {
                loaded = load();
            }
            return loaded;
        }
    }

    private static Outcome load() {
        if (!"Linux".equals(System.getProperty("os.name")) || !PROCESSORS.contains(PROCESSOR)) {
            return new Outcome(Optional.empty(), "that takes 64-bit Linux");
        }
        // The loader unpacks its own library through a channel, and an interrupt there would fail it for good.
        return CompletableFuture.supplyAsync(Libc::link, task -> new Thread(task, "logvac-load-libc").start())
                .join();
    }

    private static Outcome link() {
        try {
            Calls calls = NativeStub.load(
                    () -> LibraryLoader.create(Calls.class).failImmediately().load("c"));
            jnr.ffi.Runtime runtime = jnr.ffi.Runtime.getRuntime(calls);
            return new Outcome(
                    Optional.of(new Libc(calls, () -> LastError.getLastError(runtime))), "the C library is not in use");
        } catch (LinkageError | RuntimeException e) {
            // Whoever wanted a hole gives the warning.
            System.getLogger(Libc.class.getName()).log(System.Logger.Level.DEBUG, "the C library cannot be loaded", e);
            String firstLine =
                    String.valueOf(e.getMessage()).lines().findFirst().orElse("");
            return new Outcome(Optional.empty(), "the C library cannot be loaded (" + firstLine + ")");
        }
    }

    /** Opens an existing file, and returns its descriptor. */
    public int open(Path file, boolean writable) throws IOException {
        byte[] name = nameOf(file);
        return check(file, call(() -> calls.open(name, O_CLOEXEC | O_NONBLOCK | (writable ? O_RDWR : 0))));
    }

    /** Creates a file with no name on the disk of a folder, and returns its descriptor. The folder does not change. */
    public int openUnnamed(Path directory) throws IOException {
        byte[] name = nameOf(directory);
        return check(directory, call(() -> calls.open(name, O_CLOEXEC | O_TMPFILE | O_RDWR, OWNER_ONLY)));
    }

    /** Closes a descriptor. Linux frees it even when the call fails, so it is never repeated. */
    public void close(Path file, int fd) throws IOException {
        int result = calls.close(fd) < 0 ? -errno.getAsInt() : 0;
        if (result != -EINTR) {
            check(file, result);
        }
    }

    /** Returns what closes a descriptor, for a {@code try} statement. */
    public Closeable closing(Path file, int fd) {
        return () -> close(file, fd);
    }

    /** Punches a hole, or returns false if the file system cannot. */
    public boolean punch(Path file, int fd, long position, long length) throws IOException {
        int result = call(() -> calls.fallocate(fd, PUNCH_HOLE_AND_KEEP_SIZE, position, length));
        // The descriptor is writable, so the file is not immutable: EPERM comes from a seal or a sandbox's filter.
        if (result == -EOPNOTSUPP || result == -ENOSYS || result == -EPERM) {
            return false;
        }
        check(file, result);
        return true;
    }

    /** Returns the space that one entry takes, or nothing if the system does not say. */
    OptionalLong allocatedBytes(Path path) throws IOException {
        byte[] name = nameOf(path);
        byte[] statx = new byte[STATX_BYTES];
        int result = call(() -> calls.statx(AT_FDCWD, name, AT_SYMLINK_NOFOLLOW, STATX_BLOCKS, statx));
        // Old container runtimes answer a call that they do not know with EPERM.
        if (result == -ENOSYS || result == -EPERM) {
            return OptionalLong.empty();
        }
        check(path, result);
        ByteBuffer fields = ByteBuffer.wrap(statx).order(ByteOrder.nativeOrder());
        return (fields.getInt(0) & STATX_BLOCKS) == 0
                ? OptionalLong.empty()
                : OptionalLong.of(fields.getLong(STATX_BLOCKS_AT) * STATX_BLOCK_BYTES);
    }

    /** Describes the file system of a path. */
    public Volume volume(Path path) throws IOException {
        byte[] name = nameOf(path);
        ByteBuffer statfs = ByteBuffer.allocate(STATFS_BYTES).order(ByteOrder.nativeOrder());
        int result = call(() -> calls.statfs(name, statfs.array()));
        if (result != -ENOSYS && result != -EPERM) {
            check(path, result);
        }
        return new Volume(statfs.getInt(0), statfs.getLong(STATFS_BLOCKS_AT), statfs.getLong(STATFS_INODES_AT));
    }

    /** Syncs the whole file system of a descriptor. */
    public void syncVolume(Path path, int fd) throws IOException {
        check(path, call(() -> calls.syncfs(fd)));
    }

    /** Tells whether the file system maps a file's extents, and marks one as shared. */
    public boolean hasSharedExtent(Path file, int fd) throws IOException {
        long from = 0;
        while (true) {
            ByteBuffer map = ByteBuffer.allocate(FIEMAP_HEADER_BYTES + FIEMAP_EXTENTS * EXTENT_BYTES)
                    .order(ByteOrder.nativeOrder());
            map.putLong(0, from)
                    .putLong(FIEMAP_LENGTH_AT, Long.MAX_VALUE - from)
                    .putInt(FIEMAP_ROOM_AT, FIEMAP_EXTENTS);
            int result = call(() -> calls.ioctl(fd, FS_IOC_FIEMAP, map.array()));
            if (Set.of(EOPNOTSUPP, ENOTTY, ENOSYS, EINVAL, EPERM, EACCES).contains(-result)) {
                return false;
            }
            check(file, result);
            int mapped = map.getInt(FIEMAP_MAPPED_AT);
            long end = from;
            for (int at = FIEMAP_HEADER_BYTES; at < FIEMAP_HEADER_BYTES + mapped * EXTENT_BYTES; at += EXTENT_BYTES) {
                if ((map.getInt(at + EXTENT_FLAGS_AT) & EXTENT_SHARED) != 0) {
                    return true;
                }
                end = map.getLong(at) + map.getLong(at + EXTENT_LENGTH_AT);
            }
            if (mapped < FIEMAP_EXTENTS || end <= from) {
                return false;
            }
            from = end;
        }
    }

    /** Asks for a lock that belongs to the descriptor, not to the process. */
    public Grant tryLock(Path file, int fd, boolean shared) throws IOException {
        return grant(file, call(() -> calls.fcntl(fd, F_OFD_SETLK, flock(shared ? F_RDLCK : F_WRLCK))));
    }

    /** Tells whether a shared lock would be granted, without taking it. */
    public Grant probeSharedLock(Path file, int fd) throws IOException {
        short[] flock = flock(F_RDLCK);
        Grant grant = grant(file, call(() -> calls.fcntl(fd, F_OFD_GETLK, flock)));
        return grant == Grant.GRANTED && flock[0] != F_UNLCK ? Grant.REFUSED : grant;
    }

    /** Drops a descriptor's lock. */
    public void unlock(Path file, int fd) throws IOException {
        check(file, call(() -> calls.fcntl(fd, F_OFD_SETLK, flock(F_UNLCK))));
    }

    /** Returns an error's text in the process's locale, as the JDK puts it into an exception. */
    public String describe(int error) {
        Charset charset = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
        return calls.strerror(error).getString(0, 1024, charset);
    }

    private Grant grant(Path file, int result) throws IOException {
        if (result == -EAGAIN || result == -EACCES) {
            return Grant.REFUSED;
        }
        if (result == -EINVAL || result == -ENOSYS) {
            return Grant.UNSUPPORTED;
        }
        check(file, result);
        return Grant.GRANTED;
    }

    private static short[] flock(short type) {
        short[] flock = new short[FLOCK_SHORTS];
        flock[0] = type;
        return flock;
    }

    /** Returns a call's result, or its error number negated. */
    private int call(IntSupplier function) {
        int result = -EINTR;
        for (int tries = 0; result == -EINTR && tries < MAX_INTERRUPTED_CALLS; tries++) {
            try {
                result = function.getAsInt();
            } catch (UnsatisfiedLinkError absentFromThisLibrary) {
                return -ENOSYS;
            }
            if (result < 0) {
                result = -errno.getAsInt();
            }
        }
        return result;
    }

    private int check(Path file, int result) throws IOException {
        if (result >= 0) {
            return result;
        }
        throw switch (-result) {
            case ENOENT -> new NoSuchFileException(file.toString());
            case EACCES -> new AccessDeniedException(file.toString(), null, describe(EACCES));
            default -> new FileSystemException(file.toString(), null, describe(-result));
        };
    }

    /** Returns a path as a C string. Only its URI has the very bytes, whatever the locale makes of them. */
    private static byte[] nameOf(Path path) {
        String escaped = path.toUri().getRawPath();
        int end = escaped.length() > 1 && escaped.endsWith("/") ? escaped.length() - 1 : escaped.length();
        ByteArrayOutputStream name = new ByteArrayOutputStream(end + 1);
        int at = 0;
        while (at < end) {
            boolean isEscape = escaped.charAt(at) == '%';
            name.write(isEscape ? Integer.parseInt(escaped, at + 1, at + 3, 16) : escaped.charAt(at));
            at += isEscape ? 3 : 1;
        }
        name.write(0);
        return name.toByteArray();
    }
}
