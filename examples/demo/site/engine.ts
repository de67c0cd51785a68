// The page's side of its worker: the backend switch and the meter.
import { wrap, type Remote } from 'comlink';
import type { Reading, Service } from './backend.js';
import { chosen, find, reportFailure, showNotice } from './dom.js';

/** What a page tries by itself, in this order. */
const DEFAULTS = ['webgl', 'wasm', 'cpu'];
const BACKENDS = ['webgpu', ...DEFAULTS];

const radio = (backend: string) => find<HTMLInputElement>(`#backend [value="${backend}"]`);
const labelOf = (backend: string) => radio(backend).parentElement!.textContent;

/** The first step on a backend compiles its programs, so the meter shows only the later ones. */
let stepsTaken = -Infinity;

/** Puts the choice in the address and in the links to the other pages. */
function remember(backend: string): void {
  const search = `?backend=${backend}`;
  history.replaceState(null, '', search);
  for (const link of document.links) if (link.pathname.endsWith('.html')) link.search = search;
}

/** Starts `wanted`, or else the first default that starts and is not a GPU drawn in software. */
async function switchBackend(worker: Remote<Service>, wanted?: string): Promise<void> {
  let notice = '';
  for (const backend of new Set([wanted ?? DEFAULTS[0], ...DEFAULTS])) {
    const status = await worker.useBackend(backend);
    const label = labelOf(backend);
    const emulated = `This browser runs ${label} in software, without a GPU`;
    if (status === 'missing') {
      radio(backend).disabled = true;
      notice ||= `${label} is not available here`;
      continue;
    }
    if (status === 'emulated' && backend !== wanted) {
      notice ||= emulated;
      continue;
    }
    radio(backend).checked = true;
    find('#backend').dataset.active = backend;
    find('#step-time').textContent = '–';
    find('.meter').classList.add('cold');
    stepsTaken = 0;
    const caveat = status === 'emulated' ? `${emulated}. Wasm will be faster.` : '';
    showNotice('#backend-notice', notice ? `${notice}, so this runs on ${label}.` : caveat);
    return;
  }
}

function startWorker(demo: string): Remote<Service> {
  const thread = new Worker(`${demo}-worker.js`, { type: 'module' });
  thread.addEventListener('error', ({ message = 'it did not load' }) =>
    reportFailure(new Error(`The demo's worker failed: ${message}.`)),
  );
  return wrap<Service>(thread);
}

function backendInAddress(): string | undefined {
  return BACKENDS.find((name) => name === new URLSearchParams(location.search).get('backend'));
}

/**
 * Starts a demo's worker on the backend that the address names, as in `?backend=wasm`, or a default.
 * `update` is called to fill the page, and again after each switch.
 */
export function connect<Methods>(demo: string, update: () => Promise<unknown>): Remote<Methods> {
  const worker = startWorker(demo);
  let wanted = backendInAddress();
  const start = async (): Promise<void> => {
    await switchBackend(worker, wanted);
    await update();
    await update();
  };
  if (wanted) {
    radio(wanted).checked = true;
    remember(wanted);
  }
  find('#backend').addEventListener('change', () => {
    wanted = chosen('backend');
    remember(wanted);
    start().catch(reportFailure);
  });
  // Shaders can take seconds to compile, so the first picture comes from the CPU.
  worker.useBackend('cpu').then(update).then(start).catch(reportFailure);
  return worker as unknown as Remote<Methods>;
}

/** Starts the worker of a demo that has no switch. The visitor's choice still reaches the other pages. */
export function connectToCpu<Methods>(demo: string): Remote<Methods> {
  const worker = startWorker(demo);
  const wanted = backendInAddress();
  if (wanted) remember(wanted);
  find('#backend').hidden = true;
  // There are no shaders to compile, so the first step counts.
  stepsTaken = 1;
  worker.useBackend('cpu').catch(reportFailure);
  return worker as unknown as Remote<Methods>;
}

export function showReading({ milliseconds, tensors }: Reading): void {
  if (++stepsTaken < 2) return;
  find('.meter').classList.remove('cold');
  find('#step-time').textContent = milliseconds.toFixed(milliseconds < 10 ? 1 : 0);
  find('#tensor-count').textContent = String(tensors);
  // Only a model in training keeps any between steps.
  find('#tensors').hidden = tensors === 0;
}
