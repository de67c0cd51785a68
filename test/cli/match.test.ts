import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findLandmarks, readLandmarks } from '../../src/cli/matching/landmarks.js';
import { readShapes } from '../../src/cli/shapes/find.js';
import { measureShape } from '../../src/cli/shapes/space.js';
import { seededRandom, shuffle } from '../../src/numeric/random.js';
import { scratch } from '../support/scratch.js';
import { expectRefusal, parseCsv, readCsv, run } from './run.js';

const range = (length) => Array.from({ length }, (_, i) => i);
const ring = (n) =>
  range(n)
    .map((i) => `${i} ${(i + 1) % n}\n`)
    .join('');

const [LENGTH, WIDTH] = [30, 10];
const SIZE = LENGTH * WIDTH;
const ORDER = shuffle(range(SIZE), seededRandom(1));
/** Where a vertex of the sheet lies when that is flat. No reflection maps the sheet to itself. */
const placeOf = (vertex) => {
  const along = Math.floor(vertex / WIDTH);
  return [along, (vertex % WIDTH) * (0.5 + along / LENGTH) + along ** 2 / LENGTH];
};

/** A curved, tapering sheet, rolled to a radius. Its vertex k is number `order[k]` of the flat sheet. */
function sheet(radius, scale, order) {
  const vertices = order
    .map(placeOf)
    .map(([x, y]) => [radius * Math.sin(x / radius), y, radius * Math.cos(x / radius)]);
  const faces = range(SIZE - WIDTH)
    .filter((v) => v % WIDTH > 0)
    .map((v) => [v - 1, v, v + WIDTH, v + WIDTH - 1].map((corner) => order.indexOf(corner) + 1));
  return [
    ...vertices.map((vertex) => `v ${vertex.map((x) => scale * x).join(' ')}\n`),
    ...faces.map((face) => `f ${face.join(' ')}\n`),
  ].join('');
}

const folder = scratch({
  'line.csv': 'name,x,y\na,0,0\nb,0,1\nc,0,3\n',
  'line.edges': 'far mid 2\nmid near 1\n',
  'markup.edges': '<b> mid 2\nmid near 1\nlost soul 1\n',
  'ring4.edges': ring(4),
  'ring5.edges': ring(5),
  'ring12.edges': ring(12),
  'star.edges': range(11)
    .map((i) => `hub ${i}\n`)
    .join(''),
  'flat.obj': sheet(1000, 1, range(SIZE)),
  'rolled.obj': sheet(8, 50, ORDER),
  // The last vertex repeats the first, as along a texture seam.
  'seam.obj': 'v 0 0 0\nv 1 0 0\nv 0 2 0\nv 3 3 0\nv 0 0 0\nf 1 2 3\nf 5 2 4\n',
  'pairs.csv': '\ufeffpoint;partner;share\r\n0;7;1\r\n2.0;5e+00;1\r\n',
  'typo.csv': '0,7\n2,50\n',
  'many/one.edges': ring(4),
  'many/two.edges': ring(4),
});

const partnersOf = (line) =>
  run(folder, `match ${line} --json`).json.matches.map(({ partner }) => +partner);

test.each(['', ' --distance ae', ' --distance aw --epsilon 0'])(
  'match%s names the partners',
  (flags) => {
    const { matches } = run(folder, `match line.csv line.edges${flags} --json`).json;
    expect(matches.slice(1)).toMatchObject([
      { point: 'b', partner: 'mid', ties: 0 },
      { point: 'c', partner: 'far', ties: 0 },
    ]);
  },
);

test('a uniform plan owns up to its ties, and warns', () => {
  const { stdout, stderr } = run(folder, 'match ring4.edges ring5.edges --distance ae');
  expect(parseCsv(stdout)[1].slice(2)).toEqual([0.2, 4]);
  expect(stderr).toMatch(/nearly uniform: a point is spread over about 5 of 5/);
});

test('shapes that are not alike get a warning', () => {
  expect(run(folder, 'match ring12.edges star.edges --json').json.warning).toMatch(
    /does not keep distances/,
  );
});

test('every vertex of a sheet finds its place on a rolled, scaled and renumbered copy', () => {
  const { json } = run(
    folder,
    'match flat.obj rolled.obj --points 60 --all-points --out sheet --json',
  );
  const [, ...rows] = readCsv(folder, 'sheet', 'matches.csv');
  expect(rows.map(([point]) => point)).toEqual(range(SIZE));
  const errors = rows.map(([point, partner]) => {
    const [[x, y], [u, v]] = [placeOf(point), placeOf(ORDER[partner])];
    return Math.hypot(x - u, y - v);
  });
  // The sampled points are about 2.2 apart.
  expect(errors.filter((error) => error < 2.2).length).toBeGreaterThan(0.9 * SIZE);
  expect(new Set(rows.map(([, partner]) => partner)).size).toBeGreaterThan(SIZE / 2);
  expect(json.warning).toBeUndefined();
  const report = readFileSync(join(folder, json.files['report.html']), 'utf8');
  expect(report.match(/src="data:image\/png/g)).toHaveLength(4);
});

test('a mesh is matched to itself vertex for vertex, and a seam counts as one', () => {
  expect(partnersOf('rolled.obj rolled.obj --points 40 --all-points')).toEqual(range(SIZE));
  expect(partnersOf('seam.obj seam.obj --all-points --landmarks 4=0')).toEqual([0, 1, 2, 3, 0]);
});

test('--landmarks turns a ring over', () => {
  expect(partnersOf('ring12.edges ring12.edges --landmarks pairs.csv')).toEqual(
    range(12).map((i) => (19 - i) % 12),
  );
});

test('a landmark joins the sample', () => {
  const { matches } = run(
    folder,
    'match flat.obj flat.obj --points 10 --landmarks 154=154 --json',
  ).json;
  expect(matches).toContainEqual({ point: '154', partner: '154', share: 1, ties: 0 });
  expect(matches).toHaveLength(10);
});

test('the report gives partners one colour, and keeps names as text', () => {
  run(folder, 'match line.csv markup.edges --out lines');
  const report = readFileSync(join(folder, 'lines', 'report.html'), 'utf8');
  const dots = [...report.matchAll(/fill="(rgb[^"]*)"\s*>\s*<title>(.*?)</g)];
  const colourOf = Object.fromEntries(dots.map(([, colour, name]) => [name, colour]));
  expect(['a', 'b', 'c'].map((name) => colourOf[name])).toEqual(
    ['near', 'mid', '&#60;b&#62;'].map((name) => colourOf[name]),
  );
  expect(new Set(Object.values(colourOf)).size).toBe(3);
});

test.each([
  ['many line.csv', 1, /one shape in each/],
  ['line.csv line.edges --landmarks a=far --distance ae', 2, /for --distance gw/],
])('match %s is refused', (line, code, message) => {
  expectRefusal(run(folder, `match ${line}`), code, message);
});

test.each([
  ['line.csv line.edges', 'absent.csv', /neither a file nor pairs/],
  ['line.csv line.edges', 'a=far,b', /a landmark is two names/],
  ['line.csv line.edges', 'a=far,b=far', /b=far: 'far' of .*line.edges is in an earlier/],
  ['line.csv markup.edges', 'a=soul', /outside the largest component/],
  ['ring12.edges seam.obj', join(folder, 'typo.csv'), /line 1: '7' is not a point.*0 to 4/],
])('landmarks between %s are checked (%#)', async (files, landmarks, message) => {
  const measure = async (file) =>
    measureShape((await readShapes([join(folder, file)], {}, () => {}))[0], {});
  const shapes = await Promise.all(files.split(' ').map(measure));
  const found = readLandmarks(landmarks, {}).then((pairs) => findLandmarks(pairs, shapes));
  await expect(found).rejects.toThrow(message);
});
