import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** Fails in the way that its argument names, in the driver or in a task, among errors that do not end the job. */
public final class Fail {
  public static final class WithoutMain {}

  private static final class Settings {
    static final int PORT = Integer.parseInt("${PORT}");
  }

  public static void main(String[] args) throws Exception {
    JavaSparkContext spark = new JavaSparkContext(new SparkConf());
    makeNoise();
    String way = args[0];
    Object unsendable = way.equals("not-serializable") ? new Object() : null;
    try {
      if (List.of(args).contains("task")) {
        spark.parallelize(List.of(7), 1).foreach(row -> fail(unsendable == null ? way : ""));
      } else {
        fail(way);
      }
    } finally {
      spark.stop();
    }
  }

  private static void makeNoise() throws InterruptedException {
    new OutOfMemoryError("Java heap space").printStackTrace();
    Thread metrics = new Thread(() -> { throw new IllegalStateException("the metrics sink is closed"); }, "metrics");
    metrics.start();
    metrics.join();
    Runtime.getRuntime().addShutdownHook(new Thread(() -> { throw new IllegalStateException("the pool is closed"); }));
  }

  private static int descend(int depth) {
    return descend(depth + 1) + 1;
  }

  private static void fail(String way) throws Exception {
    List<Object> held = new ArrayList<>();
    switch (way) {
      case "chain" -> {
        Exception error = new IllegalStateException("the export failed", new IOException("the disk is read-only"));
        error.addSuppressed(new RuntimeException("closing failed", new OutOfMemoryError("Java heap space")));
        throw error;
      }
      case "missing-input" -> Files.readString(Path.of("/data/orders.csv"));
      case "missing-class" -> Class.forName("com.example.Driver");
      case "initializer" -> held.add(Settings.PORT);
      case "stack" -> descend(0);
      case "exit" -> System.exit(7);
      case "heap" -> held.add(new byte[1 << 30]);
      case "wrapped-heap" -> {
        try {
          fail("heap");
        } catch (OutOfMemoryError error) {
          throw new RuntimeException("the lookup table cannot be loaded", error);
        }
      }
      case "array" -> held.add(new byte[Integer.MAX_VALUE]);
      case "direct" -> held.add(ByteBuffer.allocateDirect(1 << 30));
      case "threads" -> new Thread(null, () -> {}, "worker", 1L << 50).start();
      case "metaspace" -> {
        for (; ; ) {
          ClassLoader loader = new ClassLoader() {};
          held.add(Proxy.newProxyInstance(loader, new Class<?>[] {java.sql.ResultSet.class}, (a, b, c) -> null));
        }
      }
      case "crash" -> {
        Field field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
        field.setAccessible(true);
        ((sun.misc.Unsafe) field.get(null)).putAddress(0, 0);
      }
      default -> throw new IllegalArgumentException("row 7 has no price");
    }
  }
}
