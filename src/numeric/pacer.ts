const WORK_MS = 50;

/** Lets long work give way to the event loop, so that pages paint and signals arrive. */
export class Pacer {
  private resumed = performance.now();

  isDue(): boolean {
    return performance.now() - this.resumed > WORK_MS;
  }

  async pause(): Promise<void> {
    // Unlike tf.nextFrame, a timer also fires in a hidden tab.
    await new Promise((resolve) => setTimeout(resolve));
    this.resumed = performance.now();
  }
}
