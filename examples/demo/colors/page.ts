import type { InputFile } from 'tfjs-ot/formats';
import {
  coalesce,
  download,
  find,
  labelSlider,
  reportFailure,
  showCode,
  showNotice,
} from '../site/dom.js';
import { connectToCpu, showReading } from '../site/engine.js';
import { figure } from '../site/figure.js';
import { onFiles } from '../site/files.js';
import { drawPalette, reachOf } from './chart.js';
import { createComparison, paint } from './comparison.js';
import { SCENES, type SceneName } from './scenes.js';
import type { ColorsWorker, Role, Settings, Shown } from './worker.js';

const ROLES: Role[] = ['source', 'target'];
const FIRST_SCENES: Record<Role, SceneName> = { source: 'Grey morning', target: 'Sunset' };

const epsilonSlider = find<HTMLInputElement>('#epsilon');
const penaltySlider = find<HTMLInputElement>('#penalty');
const saveButton = find('#save');
const selectOf = (role: Role) => find<HTMLSelectElement>(`#${role} select`);
const showComparison = createComparison();
const showPalette = {
  source: figure('#source-palette', drawPalette),
  moved: figure('#moved-palette', drawPalette),
  target: figure('#target-palette', drawPalette),
};
const worker = connectToCpu<ColorsWorker>('colors');
/** As in the worker, whose answers come in the order of the calls. */
const pictures: Partial<Record<Role, Shown>> = {};

function code({ epsilon, marginalPenalty }: Settings): string {
  const penalty = marginalPenalty ? `\n    marginalPenalty: ${marginalPenalty},` : '';
  return `import { transportMap } from 'tfjs-ot';

// A palette has up to 1,000 Oklab colours.
const mapTo = (target) =>
  transportMap(source.colors, target.colors, {
    weights: source.weights,
    targetWeights: target.weights,
    epsilon: ${epsilon},${penalty}
    at: lattice, // 33 × 33 × 33 colours
  });
// Take away what smoothing alone would do.
const shifts = mapTo(target).sub(mapTo(source));
// Each pixel then interpolates its shift.`;
}

/** Both sliders are logarithmic. The penalty's last stop is balanced transport. */
function readSettings(): Settings {
  const power = (exponent: number) => Number((10 ** exponent).toPrecision(2));
  const epsilon = power(epsilonSlider.valueAsNumber / 20 - 3);
  const isBalanced = penaltySlider.value === penaltySlider.max;
  const marginalPenalty = isBalanced ? undefined : power(penaltySlider.valueAsNumber / 10 - 2.5);
  return { epsilon, marginalPenalty };
}

function labelSliders(): void {
  const { epsilon, marginalPenalty } = readSettings();
  labelSlider(epsilonSlider, String(epsilon));
  labelSlider(penaltySlider, String(marginalPenalty ?? '∞'));
}

const update = coalesce(async () => {
  if (!pictures.source || !pictures.target) return;
  const settings = readSettings();
  const result = await worker.preview(settings);
  const { source, target } = pictures;
  showComparison(source.preview, result.pixels);
  showPalette.moved({ ...result.palette, reach: reachOf([source.palette, target.palette]) });
  find('#saved-as').textContent =
    `${source.width} × ${source.height}, ${source.format.toUpperCase()}`;
  showCode('#code', code(settings));
  showReading(result);
});

function showPictures(): void {
  const { source, target } = pictures;
  if (!source || !target) return;
  const reach = reachOf([source.palette, target.palette]);
  for (const role of ROLES) {
    const { name, preview, palette } = pictures[role]!;
    paint(`#${role} canvas`, preview);
    showPalette[role]({ ...palette, reach });
    // A file's name heads the list for as long as it is shown.
    const names = new Set([...(name in SCENES ? [] : [name]), ...Object.keys(SCENES)]);
    selectOf(role).replaceChildren(
      ...Array.from(names, (text) => new Option(text, text, false, text === name)),
    );
  }
  update();
}

/** Opens pictures in their roles. One that fails leaves the last in its place, and gives its error. */
async function open(choices: [Role, SceneName | InputFile][]): Promise<Error[]> {
  const errors: Error[] = [];
  for (const [role, choice] of choices) {
    await worker.open(role, choice).then(
      (picture) => (pictures[role] = picture),
      (error: Error) => errors.push(error),
    );
  }
  showPictures();
  return errors;
}

async function openScenes(choices: [Role, SceneName][]): Promise<void> {
  showNotice('#file-notice');
  (await open(choices)).forEach(reportFailure);
}

async function save(): Promise<void> {
  if (saveButton.ariaDisabled === 'true') return;
  // Not `disabled`, which would take the keyboard's focus away.
  saveButton.ariaDisabled = 'true';
  saveButton.textContent = 'Saving…';
  try {
    const { blob, name } = await worker.save(readSettings());
    download(blob, name);
  } finally {
    saveButton.ariaDisabled = 'false';
    saveButton.textContent = 'Download';
  }
}

labelSliders();
for (const slider of [epsilonSlider, penaltySlider]) {
  slider.addEventListener('input', () => {
    labelSliders();
    update();
  });
}
for (const role of ROLES) {
  const select = selectOf(role);
  select.addEventListener('change', () => {
    if (select.value in SCENES) openScenes([[role, select.value as SceneName]]);
  });
}
find('#swap').addEventListener('click', async () => {
  await worker.swap();
  [pictures.source, pictures.target] = [pictures.target, pictures.source];
  showPictures();
});
saveButton.addEventListener('click', () => save().catch(reportFailure));

onFiles(async (files, receiver) => {
  if (files.length > 2)
    return new Error(`This page takes one picture or two, not ${files.length}.`);
  const isTarget = files.length === 1 && receiver.closest('#target');
  const errors = await open(files.map((file, i) => [isTarget ? 'target' : ROLES[i], file]));
  return errors.length > 0 ? new Error(errors.map(({ message }) => message).join('\n')) : '';
});

openScenes(ROLES.map((role) => [role, FIRST_SCENES[role]])).then(() => {
  saveButton.ariaDisabled = 'false';
});
