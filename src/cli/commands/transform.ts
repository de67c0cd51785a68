import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel } from '../../index.js';
import { takesNegatives } from '../../models/definitions/index.js';
import { fileHandler } from '../../node/file-handler.js';
import { UserError } from '../errors.js';
import type { ReadFlags } from '../flags.js';
import { counted } from '../format.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { bySample, sampleRows } from '../tables/factors.js';
import { loadForTransform } from '../tables/for-transform.js';
import type { Recipe } from '../tables/load.js';
import { terminal } from '../terminal.js';

/** Takes the folder of results, the model's own folder, or its model.json. */
function findModel(path: string): string {
  const folders = [join(path, 'model'), path.replace(/model\.json$/, '') || '.'];
  const found = folders.find((folder) => existsSync(join(folder, 'model.json')));
  if (found) return found;
  throw new UserError(
    `there is no model in ${path}. Name the --out folder of factorize first, then the tables.`,
  );
}

export async function transform(
  modelPath: string,
  paths: string[],
  flags: ReadFlags & OutputFlags & { transpose?: boolean },
): Promise<void> {
  const output = optionalFolder(flags, ['samples.csv'], paths);
  const model = await loadModel(fileHandler(findModel(modelPath)));
  const recipe = model.metadata.command as Recipe | undefined;
  if (recipe?.version !== 1) {
    throw new UserError(
      recipe?.version
        ? `${modelPath} was saved by a later release. Upgrade tfjs-ot.`
        : `${modelPath} was not saved by factorize, so it has no feature names. Use its transform method.`,
    );
  }
  const ifNegative = takesNegatives(model.settings)
    ? undefined
    : 'This model takes no negatives: give the table on the scale that was fitted.';
  const { table, matched } = await loadForTransform(paths, flags, recipe, ifNegative);

  const samples = table.columnNames;
  terminal.progress(0, `placing ${counted(samples.length, 'sample')}`);
  const v = await (await model.transform(table)).array();
  const lines = csv(sampleRows(samples, v));
  output?.write({ 'samples.csv': lines });
  terminal.finish(
    flags,
    { samples, factors: bySample(v), matchedFeatures: matched, files: output?.paths },
    output
      ? `Placed ${counted(samples.length, 'sample')} by ${counted(matched, 'feature')}: ${output.paths['samples.csv']}`
      : lines,
  );
}
