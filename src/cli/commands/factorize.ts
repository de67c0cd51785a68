import { DEFINITIONS } from '../../models/definitions/index.js';
import { saveModel } from '../../node/file-handler.js';
import { UserError } from '../errors.js';
import { firstKind, type ReadFlags, type StudyFlags } from '../flags.js';
import { catchInterrupt } from '../interrupt.js';
import { describeAccuracy } from '../labels/accuracy.js';
import { openLabels, readClasses, type LabelFlags } from '../labels/file.js';
import { relateToClasses } from '../labels/samples.js';
import { csv, OutputFolder, type OutputFlags } from '../output.js';
import { factorizeReport } from '../report/factorize.js';
import { featureRows, sampleParts, sampleRows } from '../tables/factors.js';
import { loadForFit } from '../tables/for-fit.js';
import { findMarkers } from '../tables/markers.js';
import type { Preparation } from '../tables/prepare.js';
import { runStudy } from '../tables/study.js';
import { describeData, scoreRows, scoresOf, verdict, warning } from '../tables/summary.js';
import type { TopBy } from '../tables/top-features.js';
import { terminal, textTable } from '../terminal.js';

interface Flags extends StudyFlags, Preparation, ReadFlags, LabelFlags, OutputFlags {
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
  const inputs = paths.concat(flags.labels ?? []);
  const output = new OutputFolder(flags.out, names, flags.force, inputs);
  const labelFile = await openLabels(flags);
  const { table, recipe } = await loadForFit(paths, flags, adviceOnNegatives(flags));
  const [features, samples] = table.shape;
  const maxRank = Math.min(features, samples);
  if (flags.rank && flags.rank.at(-1)! > maxRank) {
    throw new UserError(
      `the table is ${features} × ${samples}, so --rank can be at most ${maxRank}.`,
    );
  }
  const classes =
    labelFile &&
    readClasses(labelFile, { noun: 'sample', names: table.columnNames }, flags.labelColumn);

  const study = await runStudy(table, flags, catchInterrupt());
  const { model } = study.result;
  model.metadata = { command: recipe };
  const factors = model.factors();
  const [u, v] = await Promise.all([factors.u.array(), factors.v.array()]);
  const shares = await model.shares();
  const parts = sampleParts({ v, shares });
  const markers = findMarkers(table, recipe, { u, v, shares });
  const labelled = classes && relateToClasses(parts, classes, flags.seed);
  const advice = warning(study, recipe);
  const files = output.files({
    'features.csv': csv(featureRows(recipe, u)),
    'samples.csv': csv(sampleRows(table.columnNames, v)),
    'report.html': await factorizeReport({
      table,
      recipe,
      study,
      parts,
      shares,
      markers,
      labelled,
    }),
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
      topFeatures: markers.map((list) => list.map(({ feature }) => table.rowNames[feature])),
      labels: labelled && { ...labelled.accuracy, factors: labelled.factors },
      warning: advice,
      fits: scoresOf(study),
      interrupted,
      files: output.paths,
    },
    [
      ...(advice ? [advice] : []),
      describeData(table, recipe),
      textTable(scoreRows(study)),
      ...(labelled ? [describeAccuracy(labelled.accuracy, 'sample')] : []),
      `${verdict(study)}\nReport: ${output.paths['report.html']}`,
    ].join('\n\n'),
  );
}
