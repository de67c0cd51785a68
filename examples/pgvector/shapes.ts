// A table of shapes, searched by their anchor embeddings.
import { anchorEnergy, prepare } from 'tfjs-ot/sweep';
import type { Database } from './database.js';

const ROWS_PER_INSERT = 200;
/** pgvector sums squares in float32, so its distances can be too long by up to this share. */
const SUM_ROUNDING = 1e-4;
/** More than float32 moves a vector, as a share of its length. */
const VECTOR_ROUNDING = 1e-6;

export interface Shape {
  name: string;
  vector: Float32Array;
  /** Only the exact search reads it. */
  cost?: number[][];
}

export interface Neighbour {
  name: string;
  distance: number;
}

const toSql = (vector: Float32Array): string => `[${vector.join(',')}]`;

/** The table is temporary, so that the example leaves no data on your server. */
export async function storeShapes(database: Database, shapes: Shape[]): Promise<void> {
  await database.query('CREATE EXTENSION IF NOT EXISTS vector');
  await database.query(
    `CREATE TEMPORARY TABLE shapes (
       name text PRIMARY KEY, embedding vector(${shapes[0].vector.length}) NOT NULL, cost jsonb)`,
  );
  for (let first = 0; first < shapes.length; first += ROWS_PER_INSERT) {
    const rows = shapes
      .slice(first, first + ROWS_PER_INSERT)
      .map(({ name, vector, cost }) => ({ name, embedding: toSql(vector), cost }));
    await database.query(
      'INSERT INTO shapes SELECT * FROM jsonb_populate_recordset(NULL::shapes, $1::text::jsonb)',
      [JSON.stringify(rows)],
    );
  }
  await database.query('CREATE INDEX ON shapes USING hnsw (embedding vector_l2_ops)');
}

/** By the index, which may miss some. Each distance is a lower bound on the anchor energy. */
export function nearestVectors(
  database: Database,
  vector: Float32Array,
  k: number,
): Promise<Neighbour[]> {
  return database.query(
    `SELECT name, (embedding <-> $1) ^ 2 AS distance FROM shapes ORDER BY embedding <-> $1 LIMIT $2`,
    [toSql(vector), k],
  );
}

/** The exact neighbours by anchor energy, and how many shapes had to be measured to be sure of them. */
export async function nearestShapes(
  database: Database,
  { vector, cost }: Required<Shape>,
  k: number,
): Promise<{ neighbours: Neighbour[]; measured: number }> {
  const query = prepare(cost);
  const measure = async (clause: string, value: number): Promise<Neighbour[]> => {
    const rows = await database.query<{ name: string; cost: number[][] }>(
      `SELECT name, cost FROM shapes ${clause}`,
      [toSql(vector), value],
    );
    return rows
      .map((row) => ({ name: row.name, distance: anchorEnergy(query, row.cost) }))
      .sort((a, b) => a.distance - b.distance);
  };

  // Any k shapes give a distance that the k nearest are within. The index gives good ones.
  const guesses = await measure('ORDER BY embedding <-> $1 LIMIT $2', k);
  const within = guesses.length < k ? Infinity : guesses[k - 1].distance;
  // No shape that near has its vector outside this ball. The filter reads every vector, not the index.
  const radius = Math.sqrt(within) * (1 + SUM_ROUNDING) + VECTOR_ROUNDING * Math.hypot(...vector);
  const candidates = await measure('WHERE embedding <-> $1 <= $2', radius);
  return { neighbours: candidates.slice(0, k), measured: guesses.length + candidates.length };
}
