package io.logvac.examples.cluster;

import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;

/** Stands between a client and ZooKeeper, and can cut the connection in the place of a reply. */
final class LossyProxy implements Closeable {
    private static final int NONE = Integer.MIN_VALUE;

    private final InetAddress loopback = InetAddress.getAllByName(LoopbackZooKeeper.ADDRESS)[0];
    private final ServerSocket listener = new ServerSocket(0, 0, loopback);
    private final AtomicInteger doomedOperation = new AtomicInteger(NONE);
    private final AtomicInteger dropped = new AtomicInteger();

    LossyProxy(int serverPort) throws IOException {
        start(() -> {
            while (true) {
                Socket client = listener.accept();
                Socket server = new Socket(loopback, serverPort);
                // A request starts with its number and its operation, and a reply with that number.
                AtomicInteger doomedRequest = new AtomicInteger(NONE);
                start(() -> forward(client, server, request -> {
                    if (doomedOperation.compareAndSet(request.getInt(Integer.BYTES), NONE)) {
                        doomedRequest.set(request.getInt(0));
                    }
                    return true;
                }));
                start(() -> forward(server, client, reply -> {
                    boolean drops = reply.getInt(0) == doomedRequest.get();
                    dropped.addAndGet(drops ? 1 : 0);
                    return !drops;
                }));
            }
        });
    }

    String connectString() {
        return LoopbackZooKeeper.ADDRESS + ":" + listener.getLocalPort();
    }

    /** Lets the next request of a kind take effect, and drops its reply. */
    void dropReplyTo(int operation) {
        doomedOperation.set(operation);
    }

    int droppedReplies() {
        return dropped.get();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }

    private static void forward(Socket from, Socket to, Predicate<ByteBuffer> passes) throws IOException {
        try (from;
                to) {
            DataInputStream in = new DataInputStream(from.getInputStream());
            for (boolean handshake = true; ; handshake = false) {
                byte[] message = new byte[in.readInt()];
                in.readFully(message);
                if (!handshake && !passes.test(ByteBuffer.wrap(message))) {
                    return;
                }
                to.getOutputStream()
                        .write(ByteBuffer.allocate(Integer.BYTES + message.length)
                                .putInt(message.length)
                                .put(message)
                                .array());
            }
        }
    }

    private interface Loop {
        void run() throws IOException;
    }

    private static void start(Loop loop) {
        Thread thread = new Thread(() -> {
            try {
                loop.run();
            } catch (IOException closed) {
                // Each loop ends with its socket.
            }
        });
        thread.setDaemon(true);
        thread.start();
    }
}
