package io.logvac.io;

import static org.assertj.core.api.Assertions.assertThat;

import io.logvac.io.FileSystem.Mode;
import io.logvac.io.channel.Patience;
import io.logvac.io.libc.Libc;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each case runs in a JVM of its own, whose application takes all there is of something. */
@EnabledOnOs(OS.LINUX)
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ShortageTest {
    @TempDir
    Path dir;

    @ParameterizedTest
    @ValueSource(strings = {"64k", "1m"})
    void manyThreadsShareLittleDirectMemory(String limit) throws IOException {
        assertThat(run(ManyThreads.class, "-XX:MaxDirectMemorySize=" + limit)).containsExactly("done");
    }

    @Test
    void aWriteWaitsForDirectMemoryAndAtLastSaysWhyItFails() throws IOException {
        assertThat(run(NoDirectMemory.class, "-XX:MaxDirectMemorySize=1m"))
                .satisfiesExactly(
                        line -> assertThat(line).contains("cannot write", "the JVM has had no memory for 0 s"),
                        line -> assertThat(line).isEqualTo("1"));
    }

    @Test
    void readsAndWritesOutlastAFullHeapAndTheFileStillCloses() throws IOException {
        assertThat(run(FullHeap.class, "-Xmx16m", "-XX:+UseSerialGC")).last().isEqualTo("done");
    }

    @Test
    void everyCallWaitsForADescriptorAndAtLastSaysWhyItFails() throws IOException {
        assertThat(run(NoDescriptors.class))
                .containsExactly(
                        "cannot list " + dir + ": no file descriptor has been free for 0 s (too many open files); "
                                + "close some, or raise `ulimit -n`",
                        "done");
    }

    private List<String> run(Class<?> main, String... flags) throws IOException {
        List<String> shell = List.of("sh", "-c", "ulimit -n 200 && exec \"$@\"", "sh");
        try (ChildJvm child = new ChildJvm(shell, List.of(flags), main, dir.toString())) {
            return child.allOutput();
        }
    }

    public static final class ManyThreads {
        public static void main(String[] arguments) throws Exception {
            int threads = 100;
            FileHandle file = new LocalFileSystem().open(Path.of(arguments[0], "file"), Mode.CREATE);
            CountDownLatch alive = new CountDownLatch(threads);
            List<Background> all = new ArrayList<>();
            for (int number = 0; number < threads; number++) {
                byte[] value = new byte[200_000];
                Arrays.fill(value, (byte) number);
                long position = (long) number * value.length;
                all.add(new Background(() -> {
                    byte[] back = new byte[value.length];
                    try {
                        file.write(position, value, 0, value.length);
                        file.readFully(position, back, 0, back.length);
                    } finally {
                        alive.countDown();
                    }
                    alive.await();
                    return Arrays.equals(value, back);
                }));
            }
            for (Background each : all) {
                assertThat(each.task.get()).isEqualTo(true);
            }
            System.out.println("done");
        }
    }

    public static final class NoDirectMemory {
        private static final List<ByteBuffer> TAKEN = new ArrayList<>();

        public static void main(String[] arguments) throws Exception {
            Path path = Path.of(arguments[0], "file");
            FileHandle hasty = new LocalFileSystem(Libc::get, new Patience(Duration.ZERO)).open(path, Mode.CREATE);
            FileHandle file = new LocalFileSystem().open(path, Mode.CREATE);
            for (int bytes = 1 << 19; bytes >= 1 << 12; bytes /= 2) {
                try {
                    TAKEN.add(ByteBuffer.allocateDirect(bytes));
                } catch (OutOfMemoryError usedByTheJdk) {
                    // A smaller one may fit.
                }
            }
            try {
                hasty.write(0, new byte[1], 0, 1);
            } catch (IOException e) {
                System.out.println(e.getMessage());
            }
            Background writer = new Background(() -> {
                file.write(0, new byte[1], 0, 1);
                return file.size();
            });
            while (!writer.task.isDone()
                    && Arrays.stream(writer.thread.getStackTrace())
                            .noneMatch(frame -> frame.getClassName().equals(Patience.class.getName()))) {
                Thread.onSpinWait();
            }
            TAKEN.clear();
            System.out.println(writer.task.get());
        }
    }

    public static final class FullHeap {
        private static volatile Object[] ballast;
        private static volatile boolean stop;

        public static void main(String[] arguments) throws Exception {
            FileHandle file = new LocalFileSystem().open(Path.of(arguments[0], "file"), Mode.CREATE);
            CountDownLatch running = new CountDownLatch(4);
            List<Background> all = new ArrayList<>();
            for (int number = 0; number < 4; number++) {
                all.add(new Background(() -> {
                    byte[] page = new byte[4096];
                    file.write(0, page, 0, page.length);
                    file.readFully(0, page, 0, page.length);
                    running.countDown();
                    while (!stop) {
                        file.write(0, page, 0, page.length);
                        file.readFully(0, page, 0, page.length);
                    }
                    return true;
                }));
            }
            running.await();
            for (int spike = 0; spike < 2; spike++) {
                fillAndEmpty();
            }
            stop = true;
            for (Background each : all) {
                each.task.get();
            }
            file.close();
            System.out.println("done");
        }

        /** Takes large pieces, and then for a while each small one that comes free. */
        private static void fillAndEmpty() {
            int length = 1 << 16;
            for (int refusals = 0; refusals < 8; ) {
                try {
                    Object[] link = new Object[length];
                    link[0] = ballast;
                    ballast = link;
                } catch (OutOfMemoryError full) {
                    length = length > 16 ? length / 16 : 1;
                    refusals++;
                }
            }
            ballast = null;
        }
    }

    public static final class NoDescriptors {
        public static void main(String[] arguments) throws Exception {
            Path dir = Path.of(arguments[0]);
            Path path = dir.resolve("file");
            FileSystem fs = new LocalFileSystem();
            FileSystem hasty = new LocalFileSystem(Libc::get, new Patience(Duration.ZERO));
            fs.replace(path, new byte[8192]);
            // The first round loads the classes, which takes descriptors too.
            for (boolean scarce : new boolean[] {false, true}) {
                FileHandle handle = fs.open(path, Mode.WRITE);
                List<Callable<Object>> calls = List.of(
                        () -> fs.open(path, Mode.READ).size(),
                        () -> fs.list(dir),
                        () -> fs.allocatedBytes(dir),
                        () -> handle.punch(0, 4096),
                        () -> fs.lock(path, true),
                        () -> fs.isLocked(path),
                        () -> {
                            fs.syncDirectory(dir);
                            return true;
                        });
                List<Background> all = new ArrayList<>();
                try (Closer taken = new Closer()) {
                    if (scarce) {
                        takeAll(path, taken);
                        try {
                            hasty.list(dir);
                        } catch (IOException e) {
                            System.out.println(e.getMessage());
                        }
                    }
                    for (Callable<Object> call : calls) {
                        Background caller = new Background(call);
                        all.add(caller);
                        while (!caller.isPausingOrDead()) {
                            Thread.onSpinWait();
                        }
                    }
                }
                for (Background each : all) {
                    each.task.get();
                }
            }
            System.out.println("done");
        }

        private static void takeAll(Path file, Closer taken) {
            try {
                while (true) {
                    taken.add(new FileInputStream(file.toFile()));
                }
            } catch (FileNotFoundException noneIsLeft) {
                // That was the aim.
            }
        }
    }

    private static final class Background {
        final FutureTask<Object> task;
        final Thread thread;

        Background(Callable<Object> call) {
            task = new FutureTask<>(call);
            thread = new Thread(task);
            thread.setDaemon(true);
            thread.start();
        }

        boolean isPausingOrDead() {
            Thread.State state = thread.getState();
            return state == Thread.State.TIMED_WAITING || state == Thread.State.TERMINATED;
        }
    }
}
