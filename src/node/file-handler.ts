import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { io } from '@tensorflow/tfjs';
import { describeValue } from '../checks/describe.js';
import { discard, writeAtomically, type OutputFile } from './atomic-write.js';

/** Weights are named after their content, so new ones never replace those that model.json names. */
const WEIGHTS_NAME = /^weights-[0-9a-f]{16}\.bin$/;

function weightsName(bytes: Uint8Array): string {
  return `weights-${createHash('sha256').update(bytes).digest('hex').slice(0, 16)}.bin`;
}

/** Saves a model and the `companions` that belong with it: all of them, or none. */
export function saveModel(
  folder: string,
  artifacts: io.ModelArtifacts,
  companions: OutputFile[] = [],
): io.SaveResult {
  const { weightData = [], weightSpecs = [], ...rest } = artifacts;
  const bytes = Buffer.concat([weightData].flat().map((part) => new Uint8Array(part)));
  const name = weightsName(bytes);
  const weightsManifest = [{ paths: [name], weights: weightSpecs }];
  const weightsPath = join(folder, name);
  const isSaved = existsSync(weightsPath) && readFileSync(weightsPath).equals(bytes);
  // The renaming of model.json is the one moment at which the new model replaces the old.
  writeAtomically([
    ...companions,
    ...(isSaved ? [] : [[weightsPath, bytes] as const]),
    [join(folder, 'model.json'), `${JSON.stringify({ ...rest, weightsManifest })}\n`],
  ]);
  for (const other of readdirSync(folder)) {
    if (other !== name && WEIGHTS_NAME.test(other)) discard(join(folder, other));
  }
  const dateSaved = new Date();
  return {
    modelArtifactsInfo: { dateSaved, modelTopologyType: 'JSON', weightDataBytes: bytes.length },
  };
}

async function read(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const fault = code === 'ENOENT' ? `there is no ${path}` : `cannot read ${path}: ${message}`;
    throw new Error(`fileHandler: ${fault}`, { cause });
  }
}

async function load(folder: string): Promise<io.ModelArtifacts> {
  const damaged = (path: string): Error =>
    new RangeError(`fileHandler: ${path} is truncated or damaged`);
  const jsonPath = join(folder, 'model.json');
  // Unlike toString, this drops the byte-order mark that an editor may have added.
  const text = new TextDecoder().decode(await read(jsonPath));
  let json: io.ModelJSON;
  let names: string[];
  try {
    json = JSON.parse(text);
    names = json.weightsManifest.flatMap(({ paths }) => paths.map((path) => basename(path)));
  } catch {
    throw damaged(jsonPath);
  }
  const parts: Buffer[] = [];
  for (const name of names) {
    const bytes = await read(join(folder, name));
    if (WEIGHTS_NAME.test(name) && weightsName(bytes) !== name) throw damaged(join(folder, name));
    parts.push(bytes);
  }
  const { weightsManifest, ...rest } = json;
  return {
    ...rest,
    weightSpecs: weightsManifest.flatMap(({ weights }) => weights),
    weightData: new Uint8Array(Buffer.concat(parts)).buffer,
  };
}

/**
 * A `tf.io` handler that keeps a model in a folder, as model.json and a file of weights. It needs
 * no tfjs-node. A save that fails or is interrupted leaves the previous model whole.
 *
 * @param folder A path or a file URL. Saving makes the folder if it is missing.
 * @returns A handler for `save`, `loadModel` and `tf.loadLayersModel`.
 * @throws When it saves or loads, if the folder cannot be written or holds no whole model.
 * @example
 * ```js
 * import { loadModel, NMF } from 'tfjs-ot';
 * import { fileHandler } from 'tfjs-ot/node';
 *
 * const model = new NMF({ rank: 1 });
 * await model.fit([[1, 2], [2, 4]]);
 * await model.save(fileHandler('my-model'));
 * const copy = await loadModel(fileHandler('my-model'));
 * copy.reconstruct().print();
 * ```
 */
export function fileHandler(folder: string | URL): Required<io.IOHandler> {
  const path = (folder as URL)?.protocol === 'file:' ? fileURLToPath(folder) : folder;
  if (typeof path !== 'string' || path === '') {
    throw new TypeError(
      `fileHandler: folder must be a path or a file URL, not ${describeValue(folder)}`,
    );
  }
  return { save: async (artifacts) => saveModel(path, artifacts), load: () => load(path) };
}
