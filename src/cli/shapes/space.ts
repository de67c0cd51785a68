// From a shape's files to its matrix of distances. This also runs on worker threads.
import type { Shape, ShapeOptions } from '../../formats/shapes.js';
import { isSparse } from '../../formats/tables/shape.js';
import { graphGeometry } from '../../spaces/from-graph.js';
import { meshGeometry } from '../../spaces/from-mesh.js';
import { cloudGeometry, type Metric } from '../../spaces/from-points.js';
import { sampleSpace, type Geometry, type SampleHooks } from '../../spaces/sample.js';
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

/** A shape, ready to be sampled. */
export interface MeasuredShape {
  shape: Shape;
  geometry: Geometry;
  /** Of all its points. A mesh has none. */
  names?: string[];
  total: number;
  /** The coordinates or the distances of a table, after --log and --transpose. */
  values?: Float64Array;
}

/** The library's messages start with this, and `explain` takes it off. */
const CALLER = 'spaces';

function measure(shape: Shape, flags: Omit<SpaceFlags, 'points'>): MeasuredShape {
  const paths = { disconnected: 'largest' } as const;
  if (shape.kind === 'mesh') {
    const geometry = meshGeometry(CALLER, shape.mesh, paths);
    return { shape, geometry, total: shape.mesh.vertices.length / 3 };
  }
  if (shape.kind === 'graph') {
    const { nodes, weights } = shape.graph;
    if (!flags.unweighted && weights?.some((weight) => weight < 0)) {
      throw new UserError('edge weights are lengths, and cannot be negative. Add --unweighted.');
    }
    const { geometry } = graphGeometry(CALLER, shape.graph, {
      ...paths,
      weighted: !flags.unweighted,
    });
    return { shape, geometry, names: nodes, total: nodes.length };
  }
  const table =
    shape.kind === 'points' ? prepareTable(shape.name, shape.points, flags) : shape.distances;
  if (isSparse(table))
    throw new UserError(`a sparse matrix cannot be read as ${shape.kind}. Save it as CSV or .npy.`);
  const { values, rowNames: names } = table;
  const [total] = table.shape;
  // The sampler wants a symmetric distance.
  const twoWay: Metric = ([i], [j]) => values[i * total + j] + values[j * total + i];
  const geometry =
    shape.kind === 'points'
      ? cloudGeometry(CALLER, table, { metric: flags.metric })
      : cloudGeometry(CALLER, [...names.keys()], { metric: twoWay });
  return { shape, geometry, names, total, values };
}

function sample(
  { shape: { name, kind }, geometry, names, total, values: table }: MeasuredShape,
  { points: size, seed }: Pick<SpaceFlags, 'points' | 'seed'>,
  hooks?: SampleHooks,
): { space: NamedSpace; indices: number[] } {
  const { cost, rounding, indices, dropped } = sampleSpace(
    CALLER,
    kind,
    geometry,
    { size, seed },
    hooks,
  );
  const count = indices.length;
  const values = new Float64Array(count * count);
  indices.forEach((i, row) => {
    // A table's costs are kept as the file gives them.
    const costs = kind === 'distances' ? indices.map((j) => table![i * total + j]) : cost[row];
    values.set(costs, row * count);
  });
  const points = indices.map((i) => names?.[i] ?? String(i));
  const shape: [number, number] = [count, count];
  return {
    space: { name, kind, cost: { values, shape }, rounding, points, total, dropped },
    indices,
  };
}

/** Does some work on a shape, and puts the shape's name in front of any refusal. */
function inNameOf<Result>({ name }: Shape, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw (error as Error).name === 'FormatError'
      ? error
      : new UserError(`${name}: ${explain(error)}`);
  }
}

export const measureShape: typeof measure = (shape, flags) =>
  inNameOf(shape, () => measure(shape, flags));

export const sampleShape: typeof sample = (measured, flags, hooks) =>
  inNameOf(measured.shape, () => sample(measured, flags, hooks));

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
    const spaces = shapes.map((shape) => sampleShape(measureShape(shape, flags), flags).space);
    return { spaces, notes };
  } catch (error) {
    return { spaces: [], notes, failure: explain(error) };
  }
}
