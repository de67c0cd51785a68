const WORK_MS = 50;

/** A hidden tab gets no frames, and a timer once a second at most. Its messages are not slowed. */
function inNextTask(resume: () => void): void {
  // Node delivers messages in runs, between which no timer or signal would arrive.
  const { setImmediate } = globalThis as { setImmediate?: (run: () => void) => unknown };
  if (setImmediate) {
    setImmediate(resume);
  } else if (typeof MessageChannel === 'function') {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resume();
    };
    port2.postMessage(null);
  } else {
    setTimeout(resume);
  }
}

/** Lets long work give way to the event loop, so that pages paint and signals arrive. */
export class Pacer {
  private resumed = performance.now();

  isDue(): boolean {
    return performance.now() - this.resumed > WORK_MS;
  }

  async pause(): Promise<void> {
    await new Promise<void>(inNextTask);
    this.resumed = performance.now();
  }
}
