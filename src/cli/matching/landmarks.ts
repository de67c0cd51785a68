// --landmarks: pairs of points that are known to match, typed or in a file.
import { existsSync } from 'node:fs';
import { describeValue } from '../../checks/describe.js';
import { cleanName } from '../../formats/names.js';
import { openSource } from '../../formats/source.js';
import { checkGuessedEncoding } from '../../formats/text/encoding.js';
import { isNumber } from '../../formats/text/numbers.js';
import { findDelimiter, readRows } from '../../formats/text/records.js';
import type { ParseOptions } from '../../formats/types.js';
import { loadFile } from '../../node/read.js';
import { UserError } from '../errors.js';
import type { MeasuredShape } from '../shapes/space.js';
import { terminal } from '../terminal.js';

/** Two names, and where they were written. */
export interface NamedPair {
  names: string[];
  place: string;
  mayBeHeading: boolean;
}

/** `value` is a file with a pair on each line, or pairs such as `nose=snout,12=340`. */
export async function readLandmarks(
  value: string,
  { encoding }: ParseOptions,
): Promise<NamedPair[]> {
  if (value.includes('=') && !existsSync(value)) {
    return value.split(',').map((pair) => ({
      names: pair.split('=').map((name) => name.trim()),
      place: `--landmarks ${pair}`,
      mayBeHeading: false,
    }));
  }
  if (!existsSync(value)) {
    throw new UserError(`--landmarks ${value} is neither a file nor pairs such as 12=340,7=95.`);
  }
  const source = openSource(await loadFile(value), { encoding, onNote: terminal.note });
  checkGuessedEncoding(source);
  const rows = [
    ...readRows(
      source,
      findDelimiter(source, () => 1),
    ),
  ];
  return rows
    .filter(({ commented }) => !commented)
    .map(({ cells, line }, k) => ({
      // Further columns, such as those of matches.csv, are passed over.
      names: cells.slice(0, 2),
      place: `${value}, line ${line}`,
      mayBeHeading: k < 2,
    }));
}

/** The landmarks' points in the first shape, and their partners in the second. */
export function findLandmarks(pairs: NamedPair[], shapes: MeasuredShape[]): number[][] {
  const finders = shapes.map(pointFinder);
  const isHeading = ({ names, mayBeHeading }: NamedPair): boolean =>
    mayBeHeading &&
    finders.every(
      (find, side) => find(names[side] ?? '') === undefined && !isNumber(names[side] ?? ''),
    );
  const body = pairs.slice(
    Math.max(
      pairs.findIndex((pair) => !isHeading(pair)),
      0,
    ),
  );
  for (const { place } of pairs.slice(0, pairs.length - body.length)) {
    terminal.note(`${place} names no points, and was taken for a heading.`);
  }
  if (body.length === 0) throw new UserError('the file of --landmarks holds no pairs.');

  return shapes.map(({ shape, geometry, names: pointNames, total }, side) => {
    const usable = new Set(geometry.candidates);
    const seen = new Set<number>();
    return body.map(({ names, place }) => {
      if (names.length !== 2)
        throw new UserError(`${place}: a landmark is two names, one from each shape.`);
      const refusal = (problem: string): UserError =>
        new UserError(`${place}: ${describeValue(names[side])} ${problem}.`);
      const found = finders[side](names[side]);
      if (found === undefined) {
        const numbering = pointNames ? '' : `, whose vertices are numbered 0 to ${total - 1}`;
        throw refusal(`is not a point of ${shape.name}${numbering}`);
      }
      const point = geometry.standIns?.[found] ?? found;
      if (!usable.has(point)) throw refusal(`lies outside the largest component of ${shape.name}`);
      if (seen.has(point)) throw refusal(`of ${shape.name} is in an earlier landmark`);
      seen.add(point);
      return point;
    });
  });
}

function pointFinder({ names, total }: MeasuredShape): (name: string) => number | undefined {
  const points = new Map(names?.map((name, point) => [name, point]));
  return (name) => {
    // NumPy saves 12 as 1.2e+01.
    const number = isNumber(name) ? Number(name) : NaN;
    if (names)
      return points.get(cleanName(name)) ?? (number >= 0 ? points.get(String(number)) : undefined);
    return Number.isInteger(number) && number >= 0 && number < total ? number : undefined;
  };
}
