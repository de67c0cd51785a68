import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromPoints } from 'tfjs-ot/spaces';
import { anchorEmbedding } from 'tfjs-ot/sweep';
import { seededRandom } from '../../src/numeric/random';
import { scratch } from '../support/scratch.js';
import { expectRefusal, readCsv, run } from './run.js';

/** A TU collection of random trees. The small ones repeat, and many distances tie. */
function trees(name, count, largest) {
  const random = seededRandom(1);
  const edges = [];
  const indicator = [];
  for (let graph = 1; graph <= count; graph++) {
    const root = indicator.push(graph);
    for (let size = 1; size <= 1 + (graph % (largest - 1)); size++)
      edges.push(`${indicator.push(graph)}, ${root + Math.floor(size * random())}`);
  }
  return {
    [`${name}/T_A.txt`]: edges.join('\n'),
    [`${name}/T_graph_indicator.txt`]: indicator.join('\n'),
  };
}

const ruler = (...marks) => `x,y\n${marks.map((mark) => `${mark},${mark}\n`).join('')}`;
const folder = scratch({
  ...trees('trees', 400, 14),
  ...trees('many', 10_001, 3),
  'rulers/=a.csv': ruler(0, 1, 3),
  'rulers/b, c.csv': ruler(0, 2, 3, 7),
  'rulers/d.csv': ruler(0, 1, 2, 4, 5),
  'long.csv': ruler(0, 1, 30),
  'cut.json': '{"format": "tfjs-ot/grid", "ver',
  'other.json': '{"format": "layers-model"}',
});
const read = (path) => readFileSync(join(folder, path), 'utf8');

describe('compare --nearest-only', () => {
  test.each(['', ' --robust'])('lists the neighbours of all pairs%s, on two threads', (flag) => {
    run(folder, `compare trees${flag} --threads 1 --force --out all`);
    const { stdout } = run(folder, `compare trees${flag} --nearest-only --threads 2`);
    expect(stdout).toBe(read('all/neighbours.csv'));
  });

  test('takes more shapes than all pairs does, whose refusal points to it', () => {
    expectRefusal(run(folder, 'compare many'), 1, /at most 10,000 shapes.*--nearest-only/);
    expect(run(folder, 'compare many --nearest-only --neighbours 1 --out found').status).toBe(0);
    expect(readdirSync(join(folder, 'found'))).toEqual(['neighbours.csv', 'report.html']);
    expect(readCsv(folder, 'found/neighbours.csv')).toHaveLength(10_002);
    expect(read('found/report.html')).toContain('the 200 shapes that lie farthest');
  });

  test('lists all the others where there are few, and no matrix', () => {
    const { json } = run(folder, 'compare rulers --nearest-only --json');
    expect(json.neighbours).toEqual(run(folder, 'compare rulers --json').json.neighbours);
    expect(json).not.toHaveProperty('distances');
  });
});

describe('embed', () => {
  beforeAll(() => run(folder, 'embed rulers --metric manhattan --out first'));

  test("writes the library's vectors to the last bit, and a grid that the library takes", () => {
    const [header, ...rows] = readCsv(folder, 'first/vectors.csv');
    const grid = JSON.parse(read('first/grid.json'));
    const [vector] = anchorEmbedding([fromPoints([0, 4, 6, 14])], { grid }).vectors;
    expect(header).toHaveLength(1 + vector.length);
    expect(rows.map(([name]) => name)).toEqual(["'=a.csv", 'b, c.csv', 'd.csv']);
    expect(Float32Array.from(rows[1].slice(1))).toEqual(vector);
  });

  test('embeds later files on a saved grid, with its flags, and names those beyond it', () => {
    const { json } = run(folder, 'embed rulers/d.csv long.csv --grid first --out later --json');
    expect(readCsv(folder, 'later/vectors.csv')[1]).toEqual(
      readCsv(folder, 'first/vectors.csv')[3],
    );
    expect(read('later/grid.json')).toBe(read('first/grid.json'));
    expect(json.notes).toEqual([expect.stringMatching(/beyond the grid.*1 shape \('long.csv'\)/)]);
  });

  test('takes a robust grid that a program saved, as UTF-16', () => {
    const { grid, vectors } = anchorEmbedding([fromPoints([0, 1, 30])], { robust: true });
    writeFileSync(join(folder, 'own.json'), `\ufeff${JSON.stringify(grid)}`, 'utf16le');
    run(folder, 'embed long.csv --grid own.json --out own');
    expect(Float32Array.from(readCsv(folder, 'own/vectors.csv')[1].slice(1))).toEqual(vectors[0]);
  });

  test.each([
    ['compare rulers --nearest-only --distance gw', 2, /is for --distance ae/],
    ['embed rulers --grid first --points 9 --out x', 2, /was made with --points 256/],
    ['embed rulers --grid first --robust --out x', 2, /was made without --robust/],
    ['embed rulers --grid first --out first --force', 1, /grid.json is an input/],
    ['embed rulers --grid cut.json --out x', 1, /cut.json: it is not JSON/],
    ['embed rulers --grid other.json --out x', 1, /other.json: grid must be/],
  ])('%s is refused', (line, code, message) => {
    expectRefusal(run(folder, line), code, message);
  });
});
