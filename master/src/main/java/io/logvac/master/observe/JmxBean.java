package io.logvac.master.observe;

import io.logvac.Metric;
import io.logvac.Status;
import io.logvac.Vacuum;
import java.io.Closeable;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import javax.management.Attribute;
import javax.management.AttributeList;
import javax.management.AttributeNotFoundException;
import javax.management.DynamicMBean;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanInfo;
import javax.management.MBeanOperationInfo;
import javax.management.ObjectName;
import javax.management.ReflectionException;
import org.jspecify.annotations.Nullable;

/** Shows each {@link Metric} as an attribute of {@code io.logvac:type=Vacuum,store="FOLDER"}, and offers the controls. */
public final class JmxBean implements DynamicMBean {
    private final Vacuum vacuum;
    private final Map<String, Runnable> operations = new TreeMap<>();

    private JmxBean(Vacuum vacuum) {
        this.vacuum = vacuum;
        operations.put("pause", vacuum::pause);
        operations.put("resume", vacuum::resume);
        operations.put("retrySetAside", vacuum::retrySetAside);
    }

    /** Registers a collector with the platform's server, until the result is closed. */
    public static Closeable register(Vacuum vacuum, Path directory) throws IOException {
        ObjectName name;
        try {
            name = new ObjectName("io.logvac:type=Vacuum,store="
                    + ObjectName.quote(directory.toAbsolutePath().toString()));
            ManagementFactory.getPlatformMBeanServer().registerMBean(new JmxBean(vacuum), name);
        } catch (JMException e) {
            throw new IOException("cannot register " + directory + " with JMX: " + e, e);
        }
        return () -> {
            try {
                ManagementFactory.getPlatformMBeanServer().unregisterMBean(name);
            } catch (JMException e) {
                throw new IOException("cannot take " + name + " out of JMX: " + e, e);
            }
        };
    }

    @Override
    public Object getAttribute(String name) throws AttributeNotFoundException {
        List<Attribute> found = getAttributes(new String[] {name}).asList();
        if (found.isEmpty()) {
            throw new AttributeNotFoundException(name);
        }
        return found.get(0).getValue();
    }

    @Override
    public AttributeList getAttributes(String[] names) {
        Status status = vacuum.status();
        return new AttributeList(Metric.all().stream()
                .filter(metric -> Arrays.asList(names).contains(metric.name()))
                .map(metric -> new Attribute(metric.name(), metric.of(status)))
                .toList());
    }

    @Override
    public void setAttribute(Attribute attribute) throws AttributeNotFoundException {
        throw new AttributeNotFoundException(attribute.getName() + " cannot be set");
    }

    @Override
    public AttributeList setAttributes(AttributeList attributes) {
        return new AttributeList();
    }

    @Override
    public @Nullable Object invoke(String name, Object[] arguments, String[] signature) throws ReflectionException {
        Runnable operation = operations.get(name);
        if (operation == null) {
            throw new ReflectionException(new NoSuchMethodException(name));
        }
        operation.run();
        return null;
    }

    @Override
    public MBeanInfo getMBeanInfo() {
        return new MBeanInfo(
                Vacuum.class.getName(),
                "A logvac garbage collector",
                Metric.all().stream()
                        .map(metric ->
                                new MBeanAttributeInfo(metric.name(), "long", metric.description(), true, false, false))
                        .toArray(MBeanAttributeInfo[]::new),
                null,
                operations.keySet().stream()
                        .map(name -> new MBeanOperationInfo(
                                name, "Calls Vacuum." + name, null, "void", MBeanOperationInfo.ACTION))
                        .toArray(MBeanOperationInfo[]::new),
                null);
    }
}
