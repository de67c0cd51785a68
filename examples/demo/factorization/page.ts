import type { InputFile } from 'tfjs-ot/formats';
import {
  chosen,
  coalesce,
  download,
  fillOptions,
  find,
  reportFailure,
  showCode,
  showNotice,
} from '../site/dom.js';
import { connect, showReading } from '../site/engine.js';
import { figure } from '../site/figure.js';
import { onFiles } from '../site/files.js';
import { drawLoss, drawQuantiles, drawResidual, drawValues, type Progress } from './charts.js';
import type { Source } from './datasets.js';
import { createTiles, offerModels, showScores } from './scores.js';
import type { FactorizationWorker, Kind, Opened } from './worker.js';

/** The least time between two pictures, which would otherwise cost more than the training. */
const REFRESH_MILLISECONDS = 200;

const datasetSelect = find<HTMLSelectElement>('#dataset');
const featureSelect = find<HTMLSelectElement>('#feature');
const rankSelect = find<HTMLSelectElement>('#rank');
const logBox = find<HTMLInputElement>('#log');
const toggle = find<HTMLButtonElement>('#toggle');
const showData = figure('#data', drawValues);
const figures = [
  figure<Progress>('#training', (progress, width) => drawLoss('training', progress, width)),
  figure<Progress>('#held-out', (progress, width) => drawLoss('heldOut', progress, width)),
  figure('#quantiles', drawQuantiles),
  figure<Progress>('#reconstruction', (progress, width) =>
    drawValues(progress.reconstruction, width),
  ),
  figure('#residual', drawResidual),
];

type State = 'loading' | 'running' | 'paused' | 'done';
let state: State = 'loading';
let opened: Opened | undefined;
/** How many tables are on their way in. */
let opening = 0;
let dropped: InputFile[] = [];

function code({ rank, loss }: Opened, kind: Kind): string {
  return `import { ${kind} } from 'tfjs-ot';

const model = new ${kind}({ rank: ${rank}${loss === 'kl' ? '' : `, loss: '${loss}'`} });
// The table has features in rows, and NaN where a value is missing.
await model.fit(table, {
  epochs: 300,
  batchSize: 512,
  validationFraction: 0.1,
  callbacks: { onEpochEnd: (epoch, logs) => console.log(logs.loss, logs.val_loss) },
});
model.reconstruct().print();
await model.save('downloads://${kind.toLowerCase()}');`;
}

function setState(next: State): void {
  state = toggle.dataset.state = next;
  toggle.textContent = {
    loading: 'Loading…',
    running: 'Pause',
    paused: 'Start',
    done: 'Train again',
  }[next];
  // Not `disabled`, which would take the keyboard's focus away.
  toggle.ariaDisabled = String(next === 'loading');
  // Asked for first, the picture does not wait behind a step.
  refresh();
  if (next === 'running') train();
}

const refresh = coalesce(async () => {
  if (!opened || state === 'loading') return;
  const [about, kind] = [opened, chosen<Kind>('model')];
  const view = await worker.view(kind, featureSelect.selectedIndex);
  for (const show of figures) show({ ...about, ...view });
  showScores(view);
  showCode('#code', code(about, kind));
  for (const label of document.querySelectorAll('.shown-model')) label.textContent = kind;
  find('#truth-key').hidden = !view.truth;
});

const train = coalesce(async () => {
  let refreshed = 0;
  try {
    while (state === 'running') {
      const result = await worker.step();
      if (!result.isDone) showReading(result);
      else if (state === 'running') setState('done');
      if (performance.now() - refreshed < REFRESH_MILLISECONDS) continue;
      refreshed = performance.now();
      refresh();
    }
  } finally {
    // Only a failure leaves the loop while it is running.
    if (state === 'running') setState('paused');
  }
});

/** Starts new models on `source`. After a failure the old ones are still there, paused. */
async function open(source: Source, next: State): Promise<Opened> {
  setState('loading');
  opening++;
  let outcome: State = 'paused';
  try {
    const about = await worker.open(source, {
      rank: Number(rankSelect.value),
      takesLog: logBox.checked,
    });
    const feature = opened?.shape[0] === about.shape[0] ? featureSelect.selectedIndex : 0;
    fillOptions(featureSelect, about.rowNames, feature);
    offerModels(about.kinds);
    showData(about.data);
    [opened, outcome] = [about, next];
    return about;
  } finally {
    if (--opening === 0) setState(outcome);
  }
}

async function restart(next: State): Promise<void> {
  showNotice('#failure');
  const { value } = datasetSelect;
  if (value !== 'dropped') showNotice('#file-notice');
  await open(value === 'dropped' ? dropped : (value as Source), next).catch(reportFailure);
}

createTiles();
const worker = connect<FactorizationWorker>('factorization', async () => {
  const prefersStill = matchMedia('(prefers-reduced-motion)').matches;
  if (!opened) await restart(prefersStill ? 'paused' : 'running');
});

toggle.addEventListener('click', () => {
  if (state === 'loading') return;
  if (state === 'done' || !opened) restart('running');
  else setState(state === 'running' ? 'paused' : 'running');
});
find('#reset').addEventListener('click', () => restart('paused'));
datasetSelect.addEventListener('change', () => {
  rankSelect.value = datasetSelect.selectedOptions[0].dataset.rank ?? rankSelect.value;
});
for (const input of [datasetSelect, rankSelect, logBox]) {
  input.addEventListener('change', () => restart('running'));
}
for (const input of [featureSelect, find('#models')]) input.addEventListener('change', refresh);

find('#download').addEventListener('click', () => {
  if (!opened) return;
  const kind = chosen<Kind>('model');
  worker.pack(kind).then((zip) => download(zip, `${kind.toLowerCase()}.zip`), reportFailure);
});

onFiles(async (files) => {
  const { name, shape, notes } = await open(files, 'running');
  dropped = files;
  const option = find<HTMLOptionElement>('option[value="dropped"]');
  Object.assign(option, { text: name, hidden: false, disabled: false, selected: true });
  return [`Read ${name}: ${shape[0]} features × ${shape[1]} samples.`, ...notes].join('\n');
});
