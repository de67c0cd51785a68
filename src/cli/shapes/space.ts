// From a shape's files to its matrix of distances. This also runs on worker threads.
import type { Shape, ShapeOptions } from '../../formats/shapes.js';
import { isSparse } from '../../formats/tables/shape.js';
import {
  fromGraph,
  fromMesh,
  fromPoints,
  type Metric,
  type SampledSpace,
} from '../../spaces/index.js';
import { explain, UserError } from '../errors.js';
import { prepareTable, type Preparation } from '../tables/prepare.js';
import { readShapes } from './find.js';

export interface SpaceFlags extends ShapeOptions, Preparation {
  distance: 'ae' | 'aw' | 'gw';
  robust?: boolean;
  epsilon?: number;
  points: number;
  seed: number;
  metric: Metric;
  unweighted?: boolean;
  threads?: number;
}

export interface NamedSpace {
  name: string;
  kind: Shape['kind'];
  cost: { values: Float64Array; shape: [number, number] };
  rounding?: number;
  /** The names of the points that were kept. A vertex is named by its index, from 0. */
  points: string[];
  /** How many points the file has, and how many of them lie outside its largest component. */
  total: number;
  dropped: number;
}

type Sampled = Pick<SampledSpace, 'cost' | 'indices' | 'dropped' | 'rounding'> & {
  names?: string[];
  total: number;
};

function sample(shape: Shape, flags: SpaceFlags): Sampled {
  const sampling = { size: flags.points, seed: flags.seed };
  const paths = { ...sampling, disconnected: 'largest' } as const;
  if (shape.kind === 'mesh')
    return { ...fromMesh(shape.mesh, paths), total: shape.mesh.vertices.length / 3 };
  if (shape.kind === 'graph') {
    const { nodes, weights } = shape.graph;
    if (!flags.unweighted && weights?.some((weight) => weight < 0)) {
      throw new UserError('edge weights are lengths, and cannot be negative. Add --unweighted.');
    }
    return {
      ...fromGraph(shape.graph, { ...paths, weighted: !flags.unweighted }),
      names: nodes,
      total: nodes.length,
    };
  }
  const table =
    shape.kind === 'points' ? prepareTable(shape.name, shape.points, flags) : shape.distances;
  if (isSparse(table))
    throw new UserError(`a sparse matrix cannot be read as ${shape.kind}. Save it as CSV or .npy.`);
  const { values, rowNames: names } = table;
  const [total] = table.shape;
  if (shape.kind === 'points')
    return { ...fromPoints(table, { ...sampling, metric: flags.metric }), names, total };
  // The sampler wants a symmetric distance, but the costs are kept as the file gives them.
  const metric: Metric = ([i], [j]) => values[i * total + j] + values[j * total + i];
  const all = [...names.keys()];
  const { indices } =
    total > flags.points ? fromPoints(all, { ...sampling, metric }) : { indices: all };
  const cost = indices.map((i) => indices.map((j) => values[i * total + j]));
  return { cost, indices, dropped: 0, names, total };
}

function toSpace(shape: Shape, flags: SpaceFlags): NamedSpace {
  const { name, kind } = shape;
  try {
    const { cost, rounding, indices, dropped, names, total } = sample(shape, flags);
    const size = indices.length;
    const values = new Float64Array(size * size);
    cost.forEach((row, i) => values.set(row, i * size));
    const points = indices.map((i) => names?.[i] ?? String(i));
    return { name, kind, cost: { values, shape: [size, size] }, rounding, points, total, dropped };
  } catch (error) {
    throw (error as Error).name === 'FormatError'
      ? error
      : new UserError(`${name}: ${explain(error)}`);
  }
}

export interface Built {
  spaces: NamedSpace[];
  notes: string[];
  /** As text, since an error loses its class and its fields between threads. */
  failure?: string;
}

export async function buildSpaces({
  group,
  flags,
}: {
  group: string[];
  flags: SpaceFlags;
}): Promise<Built> {
  const notes: string[] = [];
  try {
    const shapes = await readShapes(group, flags, (note) => notes.push(note));
    return { spaces: shapes.map((shape) => toSpace(shape, flags)), notes };
  } catch (error) {
    return { spaces: [], notes, failure: explain(error) };
  }
}
