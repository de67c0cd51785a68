import { basename, resolve } from 'node:path';
import type { ShapeOptions } from '../../formats/shapes.js';
import type { Graph } from '../../formats/types.js';
import { clusteringCoefficients, degrees } from '../../spaces/index.js';
import { energyTest } from '../../sweep/index.js';
import { UsageError, UserError } from '../errors.js';
import { counted } from '../format.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles, readShapes } from '../shapes/find.js';
import { testVerdict } from '../shapes/verdict.js';
import { terminal, textTable } from '../terminal.js';

interface Flags extends ShapeOptions, OutputFlags {
  permutations: number;
  seed: number;
}

/** What is measured at each node. */
const MEASURES = { degree: degrees, clustering: clusteringCoefficients };

async function readCollection(path: string, flags: Flags): Promise<Graph[]> {
  const graphs: Graph[] = [];
  for (const group of await findShapeFiles([path])) {
    for (const shape of await readShapes(group, flags, terminal.note)) {
      if (shape.kind !== 'graph') {
        throw new UserError(
          `${shape.name} is not a graph, and --test takes only graphs. For an edge list, add --kind edges.`,
        );
      }
      graphs.push(shape.graph);
    }
  }
  if (graphs.length > 1) return graphs;
  throw new UserError(
    `${path} is one graph, but --test needs collections: TU folders, or folders of edge lists.`,
  );
}

export async function twoSample(paths: string[], flags: Flags): Promise<void> {
  if (paths.length !== 2)
    throw new UsageError(`--test takes two folders of graphs, not ${paths.length}.`);
  const output = optionalFolder(flags, ['test.csv', 'report.html'], paths);
  const collections = [
    await readCollection(paths[0], flags),
    await readCollection(paths[1], flags),
  ];
  const { permutations, seed } = flags;
  const measured = Object.entries(MEASURES).map(([measure, take], k, all) => {
    terminal.progress(k / all.length, `testing ${measure}`);
    const samples = collections.map((graphs) => graphs.map((graph) => take(graph)));
    return {
      samples,
      test: { measure, ...energyTest(samples[0], samples[1], { permutations, seed }) },
    };
  });

  const tests = measured.map(({ test }) => test);
  const rows = [['measure', 'energy_distance', 'p_value'], ...tests.map(Object.values)];
  const short = paths.map((path) => basename(resolve(path)));
  const names = short[0] === short[1] ? paths : short;
  const verdict = testVerdict(names, measured, permutations);
  const labels = names.map((name, k) => `${name} (${counted(collections[k].length, 'graph')})`);
  if (output) {
    const { twoSampleReport } = await import('../report/two-sample.js');
    output.write({
      'test.csv': csv(rows),
      'report.html': twoSampleReport(verdict, labels, measured, permutations),
    });
  }
  terminal.finish(
    flags,
    {
      graphs: collections.map(({ length }) => length),
      permutations,
      tests,
      verdict,
      files: output?.paths,
    },
    [
      `${labels.join(' against ')}, ${counted(permutations, 'permutation')}`,
      textTable(rows),
      verdict,
      ...(output ? [`Report: ${output.paths['report.html']}`] : []),
    ].join('\n\n'),
  );
}
