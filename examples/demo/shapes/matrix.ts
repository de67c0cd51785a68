import * as Plot from '@observablehq/plot';
import { cross, groups, mean, quantile, range, sort } from 'd3';
import { INK, plot, ramp } from '../site/figure.js';
import type { Specimen } from './collection.js';

export interface Retrieval {
  specimens: Specimen[];
  /** From each distorted shape, in rows, to each original. */
  distances: number[][];
  query: number;
}

/** The other shapes, nearest first. A shape may not find its own original. */
export function neighbors(distances: number[][], query: number): number[] {
  return sort(distances.keys(), (other) => distances[query][other]).filter((i) => i !== query);
}

/** Each shape's nearest neighbour. Only one with another of its kind can be right or wrong. */
export function verdicts({ specimens, distances }: Retrieval) {
  return specimens.map(({ kind }, row) => {
    const [column] = neighbors(distances, row);
    const hasKin = specimens.some((other, i) => i !== row && other.kind === kind);
    return { row, column, isRight: hasKin ? specimens[column].kind === kind : undefined };
  });
}

export function drawMatrix(retrieval: Retrieval, width: number): Element[] {
  const { specimens, distances, query } = retrieval;
  const n = specimens.length;
  const kinds = groups(range(n), (i) => specimens[i].kind);
  const isCrowded = (width - 90) / kinds.length < 60;
  const tick = {
    text: ([kind]: [string]) => kind,
    tickSize: 0,
    labelAnchor: 'center',
    labelArrow: 'none',
    lineWidth: 5,
    textOverflow: 'ellipsis',
  } as const;
  const middle = ([, members]: [string, number[]]) => mean(members)! + 0.5;
  const cell = { x1: '0', x2: ([x]: number[]) => x + 1, y1: '1', y2: ([, y]: number[]) => y + 1 };
  const nearest = verdicts(retrieval);
  const wrong = nearest.filter(({ isRight }) => isRight === false);
  const marker = {
    x: ({ column }: (typeof nearest)[number]) => column + 0.5,
    y: ({ row }: (typeof nearest)[number]) => row + 0.5,
    r: Math.min(5, width / n / 4.5),
    stroke: '#000',
    strokeWidth: 2,
  };
  // One odd shape must not take up the whole range of colours.
  const far = quantile(distances.flat(), 0.85) || 1;
  const chart = plot({
    width,
    height: Math.min(width, 440),
    marginTop: 4,
    marginLeft: 80,
    marginBottom: isCrowded ? 68 : 44,
    ariaLabel: 'The distance from each query to each original',
    x: { domain: [0, n] },
    y: { domain: [n, 0] },
    color: {
      type: 'sqrt',
      // As in the command's reports, dark is alike.
      scheme: 'YlGnBu',
      reverse: true,
      label: 'anchor energy',
      domain: [0, far],
      clamp: true,
    },
    marks: [
      Plot.axisX(kinds, { ...tick, x: middle, tickRotate: isCrowded ? -40 : 0, label: 'original' }),
      Plot.axisY(kinds, { ...tick, y: middle, label: 'query' }),
      Plot.rect(cross(range(n), range(n)), {
        ...cell,
        filter: ([x, y]) => x !== y,
        fill: ([x, y]) => distances[y][x],
        inset: 0.5,
        title: ([x, y]) =>
          `${specimens[y].name} to ${specimens[x].name}: ${distances[y][x].toPrecision(2)}`,
      }),
      Plot.rect([query], {
        x1: 0,
        x2: n,
        y1: query,
        y2: query + 1,
        stroke: INK,
        strokeWidth: 2,
        inset: -1,
        rx: 2,
      }),
      Plot.dot(nearest, {
        ...marker,
        filter: ({ isRight }) => isRight === undefined,
        r: 2,
        fill: '#fff',
        strokeWidth: 1,
      }),
      Plot.dot(nearest, {
        ...marker,
        filter: ({ isRight }) => isRight === true,
        fill: '#fff',
        strokeWidth: 1.5,
      }),
      // A white edge shows the cross on a dark cell.
      Plot.dot(wrong, {
        ...marker,
        symbol: 'times',
        stroke: '#fff',
        strokeWidth: 4.5,
        strokeLinecap: 'round',
      }),
      Plot.dot(wrong, { ...marker, symbol: 'times' }),
    ],
  });
  return [chart, ramp(chart, { ticks: [0, far / 4, far], tickFormat: '.2~r' })];
}
