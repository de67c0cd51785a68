// The first half of the page: shapes, and their nearest neighbours.
import type { Remote } from 'comlink';
import { cross, format, sort } from 'd3';
import type { InputFile } from 'tfjs-ot/formats';
import { coalesce, element, find, labelSlider, showNotice } from '../site/dom.js';
import { showReading } from '../site/engine.js';
import { figure } from '../site/figure.js';
import { onFiles } from '../site/files.js';
import type { Distortion, Form, Specimen } from './collection.js';
import { drawMatrix, neighbors, verdicts } from './matrix.js';
import { distorted, Model } from './model.js';
import { SPECIES } from './species.js';
import { Stage } from './stage.js';
import type { ShapesWorker } from './worker.js';

const POSES = [1, 2, 3, 4];
const FORMS: Form[] = ['plain', 'robust'];
const MAX_FILES = 40;
const NEIGHBORS_SHOWN = 3;

interface Item {
  specimen: Specimen;
  model: Model;
  thumbnail?: string;
  button: HTMLButtonElement;
}

const stage = Stage.isSupported() ? new Stage(find('#stage')) : undefined;
const sliders = {
  scale: find<HTMLInputElement>('#scale'),
  noise: find<HTMLInputElement>('#noise'),
};
const withCreatures = find<HTMLInputElement>('#with-creatures');
const matrices = {
  plain: figure('#plain-matrix', drawMatrix),
  robust: figure('#robust-matrix', drawMatrix),
};

const creatures: Item[] = [];
const files = new Map<string, Item>();
let query: Item;
let compared: (Record<Form, number[][]> & { items: Item[]; distortion: Distortion }) | undefined;

function readDistortion(): Distortion {
  const [scale, noise] = [sliders.scale.valueAsNumber, sliders.noise.valueAsNumber];
  labelSlider(sliders.scale, `× ${scale.toFixed(2)}`);
  labelSlider(sliders.noise, noise.toFixed(3));
  return { scale, noise };
}

function picture({ thumbnail }: Pick<Item, 'thumbnail'>): HTMLElement[] {
  return thumbnail ? [element('img', { src: thumbnail, alt: '' })] : [];
}

function createItem(specimen: Specimen): Item {
  const { name } = specimen;
  const model = new Model(specimen);
  const thumbnail = stage?.thumbnail(model);
  const face = picture({ thumbnail })[0] ?? name;
  const button = element('button', { title: name, ariaLabel: name }, face);
  const item = { specimen, model, thumbnail, button };
  button.addEventListener('click', () => {
    query = item;
    show();
  });
  find('#gallery').append(button);
  return item;
}

function show(): void {
  if (!compared) return;
  const { items, distortion } = compared;
  if (!items.includes(query)) query = items[0];
  for (const item of items) item.button.ariaPressed = String(item === query);
  find('#query-name').textContent = query.specimen.name;

  const row = items.indexOf(query);
  const specimens = items.map(({ specimen }) => specimen);
  const nearest = FORMS.map((form) => {
    const retrieval = { specimens, distances: compared![form], query: row };
    const ranking = neighbors(retrieval.distances, row).slice(0, NEIGHBORS_SHOWN);
    const entries = ranking.map((i) => {
      const name = element('span', {}, specimens[i].name);
      const distance = element('small', {}, format('.2r')(retrieval.distances[row][i]));
      return element('li', {}, ...picture(items[i]), name, distance);
    });
    find(`#${form}-neighbors`).replaceChildren(...entries);

    const all = verdicts(retrieval);
    const verdict = find(`#${form}-verdict`);
    const { isRight } = all[row];
    verdict.textContent = isRight === undefined ? '' : isRight ? '✓ same kind' : '✗ wrong kind';
    verdict.classList.toggle('wrong', isRight === false);
    const judged = all.filter((one) => one.isRight !== undefined);
    const score = `${judged.filter((one) => one.isRight).length} of ${judged.length} right`;
    find(`#${form}-score`).textContent = judged.length > 0 ? score : '';
    matrices[form](retrieval);
    return items[ranking[0]].model.body.clone();
  });
  stage?.show(distorted(query.model, distortion), ...nearest);
}

/** Adds what can be read, and returns a line for each file that needs one. */
async function addFiles(worker: Remote<ShapesWorker>, all: InputFile[]): Promise<string | Error> {
  // A .gltf file is dropped together with the buffers and textures that it refers to.
  const hasGltf = all.some(({ name }) => /\.gltf$/i.test(name));
  const beside = all.filter(({ name }) => hasGltf && /\.(bin|png|jpe?g|webp|ktx2)$/i.test(name));
  const dropped = all.filter((file) => !beside.includes(file));
  if (new Set([...files.keys(), ...dropped.map(({ name }) => name)]).size > MAX_FILES) {
    return new Error(`This page holds up to ${MAX_FILES} meshes. Use the command for more.`);
  }
  const [notes, problems]: string[][] = [[], []];
  for (const file of dropped) {
    try {
      const added = await worker.addFile({ ...file, beside });
      files.get(file.name)?.button.remove();
      files.get(file.name)?.model.dispose();
      files.set(file.name, (query = createItem(added.specimen)));
      notes.push(...added.notes);
    } catch (error) {
      problems.push((error as Error).message);
    }
  }
  withCreatures.parentElement!.hidden = files.size < 2;
  const count = dropped.length - problems.length;
  const summary = count > 0 ? [`Read ${count} ${count === 1 ? 'mesh' : 'meshes'}.`] : [];
  const message = [...summary, ...problems, ...notes].join('\n');
  return problems.length > 0 ? new Error(message) : message;
}

/** Returns the function that measures the distances again. */
export function startRetrieval(worker: Remote<ShapesWorker>): () => Promise<void> {
  if (!stage) showNotice('#stage-notice', 'The 3-D view needs WebGL. The rest works without it.');
  const update = coalesce(async () => {
    for (const [kind, pose] of cross(Object.keys(SPECIES), POSES).slice(creatures.length)) {
      find('#query-name').textContent = `growing ${kind} ${pose}…`;
      creatures.push(createItem(await worker.addCreature(kind, pose)));
      // Something to look at while the others grow.
      if (creatures.length === 1) stage?.show(creatures[0].model.body.clone());
    }
    for (const { button } of creatures) button.hidden = !withCreatures.checked;
    const own = sort(files.values(), ({ specimen }) => specimen.kind);
    const items = [...(withCreatures.checked ? creatures : []), ...own];
    const distortion = readDistortion();
    const result = await worker.compare(
      items.map(({ specimen }) => specimen.name),
      distortion,
    );
    compared = { ...result, items, distortion };
    show();
    showReading(result);
  });
  readDistortion();
  for (const input of [sliders.scale, sliders.noise, withCreatures]) {
    input.addEventListener('input', update);
  }
  onFiles((dropped) => addFiles(worker, dropped).finally(update));
  return update;
}
