// The model that `transform` is given: one that `factorize` saved, or one from the demo page.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { unzipSync } from 'fflate';
import type { Factorization } from '../../models/factorization.js';
import { loadModel } from '../../models/models.js';
import { fileHandler } from '../../node/file-handler.js';
import { UserError } from '../errors.js';
import { nameOf, type Recipe } from './load.js';

/** For a zip, and for each file in it. The demo's largest model is a small part of this. */
const MAX_ZIP_BYTES = 2 ** 30;

function readZip(path: string): tf.io.ModelArtifacts {
  const checkSize = (bytes: number): true => {
    if (bytes <= MAX_ZIP_BYTES) return true;
    throw new UserError(`${path} holds more than 1 GB. Unpack it, and name its folder.`);
  };
  checkSize(statSync(path).size);
  const bytes = readFileSync(path);
  const unpack = (wanted: string): Uint8Array => {
    const files = unzipSync(bytes, {
      filter: ({ name, originalSize }) =>
        posix.basename(name) === wanted && checkSize(originalSize),
    });
    const found = Object.values(files);
    if (found.length === 1) return found[0];
    throw new UserError(`${path} must hold one ${wanted}, but has ${found.length}.`);
  };
  try {
    const json: tf.io.ModelJSON = JSON.parse(new TextDecoder().decode(unpack('model.json')));
    const parts = json.weightsManifest
      .flatMap(({ paths }) => paths)
      .map((name) => unpack(posix.basename(name)));
    const specs = tf.io.getWeightSpecs(json.weightsManifest);
    return tf.io.getModelArtifactsForJSONSync(
      json,
      specs,
      new Uint8Array(Buffer.concat(parts)).buffer,
    );
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${path} is truncated or damaged. Download it again.`);
  }
}

/** Takes the folder of results, the model's own folder, its model.json, or a zip of that folder. */
function findModel(path: string): tf.io.IOHandler {
  const folders = [join(path, 'model'), path.replace(/model\.json$/, '') || '.'];
  const found = folders.find((folder) => existsSync(join(folder, 'model.json')));
  if (found) return fileHandler(found);
  if (/\.zip$/i.test(path) && existsSync(path) && statSync(path).isFile()) {
    return tf.io.fromMemory(readZip(path));
  }
  throw new UserError(
    `there is no model in ${path}. Name the --out folder of factorize first, then the tables.`,
  );
}

function recipeOf(path: string, { metadata, shape: [rows] }: Factorization): Recipe {
  const recipe = metadata.command as Recipe | undefined;
  if (recipe?.version === 1 || recipe?.version === 2) return recipe;
  if (recipe?.version)
    throw new UserError(`${path} was saved by a later release. Upgrade tfjs-ot.`);
  // What the demo page saves.
  const { features, log2 } = metadata;
  if (Array.isArray(features) && features.length === rows && typeof log2 === 'boolean') {
    const tables = [{ name: nameOf(path), features: features.map(String), rows }];
    return { version: 1, log: log2, keepsSign: true, transpose: false, tables };
  }
  throw new UserError(
    `${path} was not saved by factorize, so it has no feature names. Use its transform method.`,
  );
}

export async function openModel(path: string): Promise<{ model: Factorization; recipe: Recipe }> {
  const model = await loadModel(findModel(path));
  return { model, recipe: recipeOf(path, model) };
}
