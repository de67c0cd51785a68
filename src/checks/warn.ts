const warned = new Set<string>();

export function hasWarned(caller: string, topic: string): boolean {
  return warned.has(`${caller} ${topic}`);
}

/** Warns the first time that `caller` meets `topic`, so that a training loop is not flooded. */
export function warnOnce(caller: string, topic: string, message: string): void {
  if (hasWarned(caller, topic)) return;
  warned.add(`${caller} ${topic}`);
  console.warn(`${caller}: ${message}`);
}

export function warnNotConverged(caller: string, marginalError: number, tolerance: number): void {
  warnOnce(
    caller,
    'convergence',
    `the solver stopped at a marginal error of ${marginalError.toPrecision(2)}, above the ` +
      `tolerance of ${tolerance}. Raise maxIterations or epsilon.`,
  );
}
