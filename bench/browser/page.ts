import { BACKENDS, measure, start, TARGET_COUNTS } from './measure.js';

const status = document.querySelector('output')!;
const table = document.querySelector('tbody')!;
const query = new URLSearchParams(location.search);
const backend = query.get('backend') === 'webgpu' ? 'webgpu' : 'webgl';

document.querySelector('h1')!.textContent = `tfjs-ot on ${BACKENDS[backend]}`;
// Each link keeps the size that the address sets.
for (const link of document.querySelectorAll('a')) {
  query.set('backend', new URLSearchParams(link.search).get('backend')!);
  link.search = String(query);
}

try {
  const renderer = await start(backend);
  status.textContent = `Measuring on ${renderer}…`;
  for (const m of TARGET_COUNTS) {
    for (const { work, method, ms, launches, megabytes, error } of await measure(m)) {
      const row = table.insertRow();
      const cells = [
        work,
        method,
        ms.toFixed(1),
        launches,
        megabytes.toFixed(1),
        error.toExponential(0),
      ];
      for (const cell of cells) row.insertCell().textContent = String(cell);
    }
  }
  status.textContent = `Measured on ${renderer}.`;
} catch (error) {
  status.textContent = `Stopped: ${(error as Error).message}`;
}
