package io.logvac.engine.page;

/**
 * Brings a few pages of the pool into the processor's cache, which Java has no instruction for. For one thread.
 *
 * <p>Work on a scattered page is a chain of cache misses, each waiting for the last. Here the same bytes of many pages are
 * read in one short loop, so that the misses overlap. No latch is taken: what is read may be torn, or another page's by
 * now, and may decide only what to touch next.
 */
public final class Prefetch {
    /** The most pages at a time. */
    public static final int PAGES = 16;

    private static final int LINE_BYTES = 64;

    private final PagedFile file;
    private final byte[] absent;
    private final int[] pages = new int[PAGES];
    private final byte[][] contents = new byte[PAGES][];
    /** What has been read, kept so that the compiler does not drop the reads. */
    @SuppressWarnings("UnusedVariable")
    private int sum;

    /** Creates one for a file. */
    public Prefetch(PagedFile file) {
        this.file = file;
        this.absent = new byte[LINE_BYTES];
    }

    /** Names the page for one of the {@link #PAGES} places. */
    public void set(int place, int page) {
        pages[place] = page;
    }

    /** Returns the page in a place. */
    public int page(int place) {
        return pages[place];
    }

    /** Touches the frames and the headers of the first places. Pages that are not in the pool stay out of it. */
    public void touchHeaders(int places) {
        int read = 0;
        for (int place = 0; place < places; place++) {
            Frame frame = file.resident(pages[place]);
            contents[place] = frame == null ? absent : frame.bytes;
            read += frame == null ? 0 : frame.touch();
        }
        sum += read;
    }

    /** Returns the bytes in a place, which may be anything, and as short as a header. */
    public byte[] content(int place) {
        return contents[place];
    }

    /** Tells whether the page in a place was in the pool. */
    public boolean wasResident(int place) {
        return contents[place].length > LINE_BYTES;
    }

    /** Touches one byte of a page, if it lies inside. */
    public void touch(byte[] content, int at) {
        sum += at < content.length ? content[at] : 0;
    }

    /** Touches a range of a page, as far as it lies inside. */
    public void touch(byte[] content, int from, int to) {
        int read = 0;
        for (int at = from, end = Math.min(to, content.length); at < end; at += LINE_BYTES) {
            read += content[at];
        }
        sum += read;
    }
}
