package io.logvac.it.guest;

import java.io.File;
import java.lang.management.ManagementFactory;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.management.ObjectName;

/**
 * Runs {@link Lodger} twice, each time in a class loader of its own as an application server would, and prints what is
 * left of it. Its arguments are the lodger's folder and class path.
 */
public final class Landlord {
    private static final int COLLECTIONS = 20;

    private Landlord() {}

    public static void main(String[] arguments) throws Exception {
        Set<Thread> threads = Thread.getAllStackTraces().keySet();
        Object properties = System.getProperties().clone();
        for (int visits = 0; visits < 2; visits++) {
            ReferenceQueue<ClassLoader> gone = new ReferenceQueue<>();
            WeakReference<ClassLoader> loader = host(arguments[0], visits, arguments[1], gone);
            for (int i = 0; i < COLLECTIONS && !loader.refersTo(null); i++) {
                System.gc();
                gone.remove(50);
            }
            System.out.println("collected: " + loader.refersTo(null));
        }
        System.out.println("threads: "
                + Thread.getAllStackTraces().keySet().stream()
                        .filter(thread -> !threads.contains(thread))
                        .map(Thread::getName)
                        .toList());
        System.out.println("properties: "
                + System.getProperties().keySet().stream()
                        .filter(name -> !((Map<?, ?>) properties).containsKey(name) && !name.equals("user.timezone"))
                        .toList());
        System.out.println(
                "beans: " + ManagementFactory.getPlatformMBeanServer().queryNames(new ObjectName("io.logvac:*"), null));
    }

    private static WeakReference<ClassLoader> host(
            String folder, int visits, String classPath, ReferenceQueue<ClassLoader> gone) throws Exception {
        List<URL> urls = new ArrayList<>();
        for (String entry : classPath.split(File.pathSeparator, -1)) {
            urls.add(Path.of(entry).toUri().toURL());
        }
        ClassLoader before = Thread.currentThread().getContextClassLoader();
        try (URLClassLoader loader =
                new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
            Thread.currentThread().setContextClassLoader(loader);
            loader.loadClass(Landlord.class.getPackageName() + ".Lodger")
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) new String[] {folder, Integer.toString(visits), "close"});
            return new WeakReference<>(loader, gone);
        } finally {
            Thread.currentThread().setContextClassLoader(before);
        }
    }
}
