const warned = new Set<string>();

/** Warns the first time that `caller` meets `topic`, so that a training loop is not flooded. */
export function warnOnce(caller: string, topic: string, message: string): void {
  const key = `${caller} ${topic}`;
  if (warned.has(key)) return;
  warned.add(key);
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
