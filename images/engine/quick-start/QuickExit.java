/**
 * A Java agent that saves a second at a driver's end. Closing the Kubernetes client starts Netty's global executor, whose thread
 * keeps the JVM up while it waits that long for more tasks. Interrupted while it waits, it ends if it has none.
 */
public final class QuickExit {
  public static void premain(String arguments) {
    Thread main = Thread.currentThread();
    Thread watcher = new Thread(() -> {
      try {
        main.join();
      } catch (InterruptedException e) {
        return;
      }
      Thread.getAllStackTraces().forEach((thread, frames) -> {
        for (StackTraceElement frame : frames) {
          boolean isNetty = frame.getClassName().equals("io.netty.util.concurrent.GlobalEventExecutor");
          if (isNetty && frame.getMethodName().equals("takeTask")) thread.interrupt();
        }
      });
    }, "quick-exit");
    watcher.setDaemon(true);
    watcher.start();
  }
}
