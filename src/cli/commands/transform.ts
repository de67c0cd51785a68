import { takesNegatives } from '../../models/definitions/index.js';
import type { ReadFlags } from '../flags.js';
import { counted } from '../format.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { bySample, sampleRows } from '../tables/factors.js';
import { loadForTransform } from '../tables/for-transform.js';
import { openModel } from '../tables/saved-model.js';
import { terminal } from '../terminal.js';

export async function transform(
  modelPath: string,
  paths: string[],
  flags: ReadFlags & OutputFlags & { transpose?: boolean },
): Promise<void> {
  const output = optionalFolder(flags, ['samples.csv'], paths);
  const { model, recipe } = await openModel(modelPath);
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
