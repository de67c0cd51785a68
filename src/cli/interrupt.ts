import { constants } from 'node:os';

/** npm and npx pass on a Ctrl-C that the terminal has already delivered. */
const ECHO_MS = 1000;

/** From now on, Ctrl-C or SIGTERM only aborts the signal and sets the exit code. A second one exits. */
export function catchInterrupt(): AbortSignal {
  const controller = new AbortController();
  let first: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      process.exitCode = 128 + constants.signals[name];
      first ??= performance.now();
      if (performance.now() - first > ECHO_MS) process.exit();
      controller.abort();
    });
  }
  return controller.signal;
}
