// grid.json: an embedding's grid, and under `flags` how its shapes were turned into distances.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { checkBoolean, checkChoice, checkNumber } from '../../checks/options.js';
import { METRICS } from '../../spaces/from-points.js';
import { readGrid, type EmbeddingGrid } from '../../sweep/energy/search/grid.js';
import { MAX_POINTS } from '../../sweep/space/input.js';
import { explain, toFlag, UsageError, UserError } from '../errors.js';
import type { SpaceFlags } from './space.js';

const CALLER = 'embed';
const REPEATED = ['points', 'seed', 'metric', 'log', 'unweighted'] as const;
type RepeatedFlags = Pick<SpaceFlags, (typeof REPEATED)[number]>;

export interface GridFile {
  path: string;
  grid: EmbeddingGrid;
  /** A grid that a program saved has none. */
  flags?: RepeatedFlags;
}

export function gridFileText(grid: EmbeddingGrid, flags: SpaceFlags): string {
  const { points, seed, metric, log = false, unweighted = false } = flags;
  return `${JSON.stringify({ ...grid, flags: { points, seed, metric, log, unweighted } }, null, 2)}\n`;
}

function readFlags({ points, seed, metric, log, unweighted }: RepeatedFlags): RepeatedFlags {
  return {
    points: checkNumber(CALLER, 'flags.points', points, { integer: true, min: 1, max: MAX_POINTS }),
    seed: checkNumber(CALLER, 'flags.seed', seed, { integer: true }),
    metric: checkChoice(CALLER, 'flags.metric', metric, METRICS),
    log: checkBoolean(CALLER, 'flags.log', log),
    unweighted: checkBoolean(CALLER, 'flags.unweighted', unweighted),
  };
}

/** Takes the file, or the folder that `embed` wrote it in. */
export function readGridFile(fileOrFolder: string): GridFile {
  const path = statSync(fileOrFolder).isDirectory()
    ? join(fileOrFolder, 'grid.json')
    : fileOrFolder;
  const bytes = readFileSync(path);
  // Windows tools save text with a byte order mark, and some as UTF-16.
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  try {
    const json = JSON.parse(new TextDecoder(encoding).decode(bytes));
    return { path, grid: readGrid(CALLER, json), flags: json.flags && readFlags(json.flags) };
  } catch (error) {
    const problem =
      error instanceof SyntaxError
        ? 'it is not JSON, or is cut short. Name the grid.json that embed wrote.'
        : explain(error);
    throw new UserError(`${path}: ${problem}`);
  }
}

/** The flags of the earlier run in place of the defaults. A typed one must agree with them. */
export function repeatFlags<Flags extends SpaceFlags>(
  { path, grid, flags: earlier }: GridFile,
  flags: Flags,
  isTyped: (flag: string) => boolean,
): Flags {
  const repeated = { ...earlier, robust: grid.robust };
  for (const key of [...REPEATED, 'robust'] as const) {
    const value = repeated[key];
    if (value === undefined || !isTyped(key) || flags[key] === value) continue;
    // A switch that was typed is on, so it can only disagree with one that was off.
    const how = value === false ? `without ${toFlag(key)}` : `with ${toFlag(key)} ${value}`;
    throw new UsageError(`${path} was made ${how}. Leave that flag out, to embed alike.`);
  }
  return { ...flags, ...repeated };
}
