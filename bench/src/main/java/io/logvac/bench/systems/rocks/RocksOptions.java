package io.logvac.bench.systems.rocks;

import java.util.LinkedHashMap;
import java.util.Map;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.CompressionType;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/** RocksDB's settings, the same for the scenarios and for YCSB. */
public final class RocksOptions {
    /** The size of a block that its tuning guide gives, which suits compactions. */
    static final int SCAN_BLOCK_BYTES = 16 << 10;

    /** Its default, which suits reads of one row. */
    public static final int LOOKUP_BLOCK_BYTES = 4 << 10;

    private static final int BLOOM_BITS = 10;
    private static final int BYTES_PER_SYNC = 1 << 20;

    private RocksOptions() {}

    /** Returns the options of a new database. {@code guard} gets their native memory. */
    public static Options create(long cacheBytes, int blockBytes, RocksGuard guard) {
        RocksDB.loadLibrary();
        LRUCache cache = guard.own(new LRUCache(cacheBytes));
        BloomFilter filter = guard.own(new BloomFilter(BLOOM_BITS));
        return guard.own(new Options())
                .setCreateIfMissing(true)
                .setCompressionType(CompressionType.NO_COMPRESSION)
                .setMaxSubcompactions(cores())
                .setMaxBackgroundJobs(backgroundJobs())
                .setBytesPerSync(BYTES_PER_SYNC)
                .setLevelCompactionDynamicLevelBytes(true)
                .setTableFormatConfig(new BlockBasedTableConfig()
                        .setBlockCache(cache)
                        .setBlockSize(blockBytes)
                        .setFilterPolicy(filter));
    }

    /** Returns the version, and the settings that are not its defaults. */
    public static Map<String, String> describe(long cacheBytes, int blockBytes) {
        RocksDB.loadLibrary();
        Map<String, String> all = new LinkedHashMap<>();
        all.put("version", RocksDB.rocksdbVersion().toString());
        all.put("compression", "none");
        all.put("max_subcompactions", Integer.toString(cores()));
        all.put("max_background_jobs", Integer.toString(backgroundJobs()));
        all.put("bytes_per_sync", Integer.toString(BYTES_PER_SYNC));
        all.put("block_cache", Long.toString(cacheBytes));
        all.put("block_size", Integer.toString(blockBytes));
        all.put("bloom_bits_per_key", Integer.toString(BLOOM_BITS));
        return all;
    }

    private static int cores() {
        return Runtime.getRuntime().availableProcessors();
    }

    private static int backgroundJobs() {
        return Math.max(4, cores());
    }
}
