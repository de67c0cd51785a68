// The shapes that the worker holds, and the distances between them.
import * as tf from '@tensorflow/tfjs';
import { mean, randomLcg, randomNormal } from 'd3';
import { spaces } from 'tfjs-ot';
import { parseMesh, type InputFile, type Mesh } from 'tfjs-ot/formats';
import { anchorEnergy, prepare, type PreparedSpace } from 'tfjs-ot/sweep';
import { readAll } from '../site/backend.js';
import { createCreature } from './creatures.js';
import type { Joint } from './species.js';

const SAMPLE_SIZE = 64;
const MAX_VERTICES = 1_000_000;

export interface Specimen {
  name: string;
  /** Shapes of one kind should be each other's neighbours. */
  kind: string;
  mesh: Mesh;
  eyes: Joint[];
  /** The sampled vertices, and how far a noise of 1 lifts each off the surface. */
  indices: number[];
  lifts: number[];
}

export interface Distortion {
  scale: number;
  noise: number;
}

export type Form = 'plain' | 'robust';

type Entry = Record<Form, PreparedSpace> & { cost: number[][]; lifts: number[] };

const entries = new Map<string, Entry>();
const normal = randomNormal.source(randomLcg(0.5))();

function sample(mesh: Mesh) {
  return spaces.fromMesh(mesh, { size: SAMPLE_SIZE, disconnected: 'largest' });
}

function keep(name: string, cost: number[][]): number[] {
  const lifts = cost.map(() => Math.abs(normal()));
  entries.set(name, { cost, lifts, plain: prepare(cost), robust: prepare(cost, { robust: true }) });
  return lifts;
}

export function addCreature(kind: string, pose: number): Specimen {
  const name = `${kind} ${pose}`;
  const { mesh, eyes } = createCreature(kind, pose);
  const { cost, indices } = sample(mesh);
  return { name, kind, mesh, eyes, indices, lifts: keep(name, cost) };
}

/** Files come in any unit, so each is resized to a mean distance of 1, about a creature's. */
export function addFile(file: InputFile): { specimen: Specimen; notes: string[] } {
  const { name } = file;
  const notes: string[] = [];
  const mesh = parseMesh(file, { onNote: (note) => notes.push(note) });
  if (mesh.vertices.length > 3 * MAX_VERTICES) {
    throw new Error(
      `${name}: this page takes up to ${MAX_VERTICES.toLocaleString('en')} vertices.`,
    );
  }
  const { cost, indices, dropped } = sample(mesh);
  const size = mean(cost.flat())!;
  if (size === 0) throw new Error(`${name}: all of its vertices lie at one point.`);
  if (dropped > 0) notes.push(`${name}: ${dropped} vertices off its largest piece are left out.`);
  mesh.vertices = mesh.vertices.map((coordinate) => coordinate / size);
  const lifts = keep(
    name,
    cost.map((row) => row.map((distance) => distance / size)),
  );
  const kind = name.replace(/[\d\s_-]*\.\w+(\.gz)?$/i, '') || name;
  return { specimen: { name, kind, mesh, eyes: [], indices, lifts }, notes };
}

/** A path between two lifted points goes down one stalk, along the surface and up the other. */
function distort({ cost, lifts }: Entry, { scale, noise }: Distortion): tf.Tensor {
  const stalks = tf.tensor(lifts).mul(noise);
  const detours = stalks
    .expandDims(1)
    .add(stalks)
    .mul(tf.sub(1, tf.eye(lifts.length)));
  return detours.add(cost).mul(scale);
}

/** The anchor energy from each distorted shape, in rows, to each original. */
export async function compare(names: string[], distortion: Distortion) {
  const library = names.map((name) => entries.get(name)!);
  const queries = await readAll(() =>
    Object.fromEntries(library.map((entry, i) => [i, distort(entry, distortion)])),
  );
  const distances = (form: Form): number[][] =>
    library.map(({ cost: { length } }, i) => {
      const cost = { values: queries[i], shape: [length, length] };
      const query = prepare(cost, { robust: form === 'robust' });
      return library.map((entry) => anchorEnergy(query, entry[form]));
    });
  return { plain: distances('plain'), robust: distances('robust') };
}
