import { DEFINITIONS } from '../../models/definitions/index.js';
import { saveModel } from '../../node/file-handler.js';
import { UserError } from '../errors.js';
import { firstKind, type ReadFlags, type StudyFlags } from '../flags.js';
import { catchInterrupt } from '../interrupt.js';
import { csv, OutputFolder, type OutputFlags } from '../output.js';
import { factorizeReport } from '../report/factorize.js';
import { featureRows, sampleRows } from '../tables/factors.js';
import { loadForFit } from '../tables/for-fit.js';
import type { Preparation } from '../tables/prepare.js';
import { runStudy } from '../tables/study.js';
import { describeData, scoreRows, scoresOf, verdict, warning } from '../tables/summary.js';
import type { TopBy } from '../tables/top-features.js';
import { terminal, textTable } from '../terminal.js';

interface Flags extends StudyFlags, Preparation, ReadFlags, OutputFlags {
  out: string;
  topFeatures?: number;
  topBy?: TopBy;
}

/** What to say of a negative entry, or undefined if this fit takes them. */
function adviceOnNegatives({ model, loss }: Flags): string | undefined {
  if (!DEFINITIONS[firstKind({ model })].fitsNegatives) {
    return `${model.toUpperCase()} takes no negatives: use --model qmf --loss frobenius.`;
  }
  return loss === 'kl' ? 'The KL loss takes no negatives: use --loss frobenius.' : undefined;
}

export async function factorize(paths: string[], flags: Flags): Promise<void> {
  const names = ['features.csv', 'samples.csv', 'model', 'report.html'] as const;
  const output = new OutputFolder(flags.out, names, flags.force, paths);
  const { table, recipe } = await loadForFit(paths, flags, adviceOnNegatives(flags));
  const [features, samples] = table.shape;
  const maxRank = Math.min(features, samples);
  if (flags.rank && flags.rank.at(-1)! > maxRank) {
    throw new UserError(
      `the table is ${features} × ${samples}, so --rank can be at most ${maxRank}.`,
    );
  }

  const study = await runStudy(table, flags, catchInterrupt());
  const { model } = study.result;
  model.metadata = { command: recipe };
  const factors = model.factors();
  const [u, v] = await Promise.all([factors.u.array(), factors.v.array()]);
  const shares = await model.shares();
  const advice = warning(study, recipe);
  const files = output.files({
    'features.csv': csv(featureRows(recipe, u)),
    'samples.csv': csv(sampleRows(table.columnNames, v)),
    'report.html': await factorizeReport({ table, recipe, study, u, v, shares }),
  });
  await model.save({ save: async (artifacts) => saveModel(output.paths.model, artifacts, files) });

  const { kind, rank } = model.settings;
  const { isInterrupted: interrupted } = study;
  terminal.finish(
    flags,
    {
      model: kind,
      rank,
      features,
      samples,
      loss: study.result.loss,
      shares,
      warning: advice,
      fits: scoresOf(study),
      interrupted,
      files: output.paths,
    },
    [
      ...(advice ? [advice] : []),
      describeData(table, recipe),
      textTable(scoreRows(study)),
      `${verdict(study)}\nReport: ${output.paths['report.html']}`,
    ].join('\n\n'),
  );
}
