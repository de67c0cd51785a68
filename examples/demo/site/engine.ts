// The page's side of its worker: the backend switch and the meter.
import { wrap, type Remote } from 'comlink';
import type { Reading, Service } from './backend.js';
import { chosen, find, reportFailure, showNotice } from './dom.js';

/** In order of preference. */
const BACKENDS = ['webgl', 'wasm', 'cpu'];
const EMULATED = 'This browser runs WebGL in software, without a GPU. Wasm will be faster.';

const radio = (backend: string) => find<HTMLInputElement>(`#backend [value="${backend}"]`);
const labelOf = (backend: string) => radio(backend).parentElement!.textContent;

/** Starts `wanted`, or else the best backend that does start. */
async function switchBackend(worker: Remote<Service<object>>, wanted: string): Promise<void> {
  for (const backend of new Set([wanted, ...BACKENDS])) {
    const status = await worker.useBackend(backend);
    if (status === 'missing') {
      radio(backend).disabled = true;
      continue;
    }
    radio(backend).checked = true;
    find('#backend').dataset.active = backend;
    find('#step-time').textContent = '–';
    const fallback = `${labelOf(wanted)} is not available here, so this runs on ${labelOf(backend)}.`;
    showNotice(
      '#backend-notice',
      backend !== wanted ? fallback : status === 'emulated' ? EMULATED : '',
    );
    return;
  }
}

/**
 * Starts a demo's worker on the backend that the address names, as in `?backend=wasm`, or on WebGL.
 * `onReady` is called then, and after each switch.
 */
export function connect<Methods>(demo: string, onReady: () => void): Remote<Methods> {
  const thread = new Worker(`${demo}-worker.js`, { type: 'module' });
  thread.addEventListener('error', ({ message = 'it did not load' }) =>
    reportFailure(new Error(`The demo's worker failed: ${message}.`)),
  );
  const worker: unknown = wrap(thread);
  const start = (backend: string) =>
    switchBackend(worker as Remote<Service<object>>, backend).then(onReady, reportFailure);
  const address = new URL(location.href);
  find('#backend').addEventListener('change', () => {
    address.searchParams.set('backend', chosen('backend'));
    history.replaceState(null, '', address);
    void start(chosen('backend'));
  });
  void start(BACKENDS.find((name) => name === address.searchParams.get('backend')) ?? BACKENDS[0]);
  return worker as Remote<Methods>;
}

export function showReading({ milliseconds, tensors }: Reading): void {
  find('#step-time').textContent = milliseconds.toFixed(milliseconds < 10 ? 1 : 0);
  find('#tensor-count').textContent = String(tensors);
}
