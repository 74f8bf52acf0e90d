package io.logvac.bench.systems.sql;

import io.logvac.bench.machine.Programs;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** Who a server runs as, and how the benchmark alone gets in. Neither server will run as root. */
final class ServerAccount {
    static final String LOOPBACK = "127.0.0.1";

    final String password = UUID.randomUUID().toString();

    private final boolean root = "root".equals(System.getProperty("user.name"));
    private final String user;

    ServerAccount(String userWhenRoot) {
        this.user = userWhenRoot;
    }

    static int freePort() throws IOException {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return socket.getLocalPort();
        }
    }

    /** Makes a folder the server's, and closes it to others. */
    void adopt(Path folder) throws IOException {
        Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx------"));
        if (root) {
            Programs.run(folder, List.of("chown", "-R", user, "."));
        }
    }

    /** Returns a command that becomes the program, run as the server's user. */
    List<String> command(Path program, List<String> arguments) {
        List<String> command = new ArrayList<>();
        if (root) {
            command.addAll(List.of("setpriv", "--reuid", user, "--regid", user, "--init-groups"));
        }
        command.add(program.toString());
        command.addAll(arguments);
        return command;
    }
}
