import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { measureAccuracy } from '../../src/cli/labels/accuracy.js';
import { toClasses } from '../../src/cli/labels/classes.js';
import { readClasses } from '../../src/cli/labels/file.js';
import { allPairs, nearest } from '../../src/cli/labels/proximity.js';
import { relateToClasses } from '../../src/cli/labels/samples.js';
import { openSource } from '../../src/formats/source.js';
import { scratch } from '../support/scratch.js';
import { expectRefusal, run } from './run.js';

describe('a label file', () => {
  const read = (text, names = ['a', 'b', 'c'], column = undefined) => {
    const source = openSource({ name: 'labels.txt', bytes: Buffer.from(text) }, {});
    const classes = readClasses(source, { noun: 'sample', names }, column);
    return classes.ofItem.map((index) => classes.names[index]);
  };
  const WANTED = ['B cell', 'T cell', 'B cell'];

  test.each([
    ['a header', 'id\ttype\na\tB cell\nb\tT cell\nc\tB cell\n'],
    ['no header, in another order', 'b,T cell\nc,B cell\na,B cell\n'],
    ['an extra name first', 'z,B cell\na,B cell\nb,T cell\nc,B cell\n'],
    ['the names last', 'B cell;a\nT cell;b\nB cell;c\n'],
    ["R's short header", '"sex" "label"\n"a" "f" "B cell"\n"b" "f" "T cell"\n"c" "m" "B cell"\n'],
    ["pandas' index", ',id,kind\n0,a,B cell\n1,b,T cell\n2,c,B cell\n'],
    ['a commented header', '#id\tsex\tclass\na\tf\tB cell\nb\tf\tT cell\nc\tm\tB cell\n'],
    ['a title', 'Study 4,,\n\nid,sex,class\na,f,B cell\nb,f,T cell\nc,m,B cell\n'],
    ['a row twice', 'a,B cell\nb,T cell\nc,B cell\na,B cell\n'],
    ['a bare list', 'B cell\nT cell\nB cell\n'],
    ['a bare list with a heading', 'cell type\nB cell\nT cell\nB cell\n'],
  ])('is read with %s', (_, text) => {
    expect(read(text)).toEqual(WANTED);
  });

  test.each([
    ['in/cat0.off in/cat1.off in/dog.ply.gz', 'cat0 cat1.off DOG'],
    ['x/1.off y/1.off x/2.off', 'x/1 y/1.off x/2'],
    ['s1 s2 s3', 's1.bam s2.bam s3.bam'],
    ['TCGA-1 01005 7a', 'TCGA.1 1005 X7a'],
    ['AAAACCCC-1 AAAACCCG-1 AAAACCCC-1.1', 'AAAACCCC-1 AAAACCCG AAAACCCC-1'],
    ['TU:1 TU:2 TU:3', '1 2 3'],
    ['TU:1 TU:2 TU:3', '0 1 2'],
  ])('finds %s as %s', (names, written) => {
    const lines = written.split(' ').map((name, k) => `${name},${WANTED[k]}\n`);
    expect(read(lines.join(''), names.split(' '))).toEqual(WANTED);
  });

  test('does not take one name for a like one', () => {
    const text = 's.b,y\ns.a,x\ns.d,x\n';
    expect(read(text, ['s.a', 's.b', 's.c'])).toEqual(['x', 'y', undefined]);
    expect(read('s.d,x\nt.a,y\nu.a,x\n', ['s.c', 't.a', 'u.a'])).toEqual([undefined, 'y', 'x']);
  });

  test('may lack names and values, and None is a class', () => {
    const names = ['a', 'b', 'c', 'd'];
    expect(read('a,None\nb,NA\nd,drug\n', names)).toEqual(['None', undefined, undefined, 'drug']);
  });

  test('has its column chosen by heading or by number', () => {
    const text = 'id,Sex,class\na,f,x\nb,f,y\nc,m,x\n';
    expect(read(text, undefined, 'sex')).toEqual(['f', 'f', 'm']);
    expect(read(text, undefined, '2')).toEqual(['f', 'f', 'm']);
    expect(() => read(text, undefined, 'age')).toThrow(/no column 'age'.*'Sex', 'class'/);
  });

  test.each([
    ['p,x\nq,y\nr,x\n', /names no sample: it has 'p'.*are 'a'/],
    ['a,x\nb,y\na,y\n', /line 3: 'a' is 'y' here, but 'x' on line 1/],
    ['a,x\nb,y, z\nc,x\n', /line 2: this row has 3 cells/],
    ['x\ny\n', /2 labels for 3 samples/],
    ['a\nb\nc\n', /names, but no column of classes/],
    ['a,x\nb,x\nc,x\n', /3 samples in 1 class/],
  ])('%j is refused', (text, message) => {
    expect(() => read(text)).toThrow(message);
  });
});

describe('on a line', () => {
  const onLine = (xs) => allPairs(xs.length, (i) => xs.map((x) => Math.abs(x - xs[i])));

  test('tied neighbours share the vote, and unlabelled ones have none', () => {
    const classes = toClasses(['a', 'a', 'b', undefined, 'b']);
    const result = measureAccuracy(onLine([0, 1, 2, 9, 10]), classes);
    // By hand: right, half right, wrong, right. One in three of the others is of the same class.
    expect(result).toMatchObject({ accuracy: 2.5 / 4, chance: 1 / 3, majority: 0.5, scored: 4 });
    expect(result.classes[1]).toEqual({ name: 'b', count: 2, accuracy: 0.5, confusedWith: 'a' });
  });

  test('the nearest are listed in order', () => {
    expect(nearest(onLine([9, 1, 4, 6, 0]), 2, 3).map(({ item }) => item)).toEqual([3, 1, 4]);
  });
});

test("a factor's AUC is the share of pairs that it orders, and a flat factor has no class", () => {
  const labels = Array.from({ length: 40 }, (_, j) => (j % 2 ? 'odd' : 'even'));
  const part = labels.map((_, j) => (((j * 7) % 5) + 3 * (j % 2)) / 10);
  const [even, odd] = [0, 1].map((rest) => part.filter((_, j) => j % 2 === rest));
  const wins = odd.flatMap((x) => even.map((y) => (1 + Math.sign(x - y)) / 2));
  const { factors } = relateToClasses([part, part.map(() => 0.1)], toClasses(labels));
  expect(factors.map((factor) => factor.class)).toEqual(['odd', null]);
  expect(factors[0].auc).toBeCloseTo(wins.reduce((a, b) => a + b) / wins.length, 12);
});

test('a factor that few samples have belongs to the class of those few', () => {
  const labels = Array.from({ length: 200 }, (_, j) => (j < 50 ? 'stem' : 'other'));
  const { factors } = relateToClasses(
    [labels.map((_, j) => (j < 8 ? 0.6 : 0.001))],
    toClasses(labels),
  );
  expect(factors[0]).toMatchObject({ class: 'stem', auc: 0.58 });
});

describe('the command', () => {
  // Paths and stars of 6 to 10 nodes, in turn.
  const graphs = Array.from({ length: 120 }, (_, g) => ({ size: 6 + (g % 5), isStar: g % 2 }));
  let last = 0;
  const edges = graphs.flatMap(({ size, isStar }) => {
    const first = last + 1;
    last += size;
    return Array.from(
      { length: size - 1 },
      (_, k) => `${isStar ? first : first + k}, ${first + k + 1}\n`,
    );
  });
  const cells = Array.from({ length: 20 }, (_, j) => j);
  const row = (name, count) => `${name},${cells.map((j) => count(j) * (1 + (j % 3)))}\n`;
  const folder = scratch({
    'tu/T_A.txt': edges.join(''),
    'tu/T_graph_indicator.txt': graphs.map(({ size }, g) => `${g + 1}\n`.repeat(size)).join(''),
    'tu/T_graph_labels.txt': graphs.map(({ isStar }) => (isStar ? '1\n' : '-1\n')).join(''),
    'many.csv': graphs.map((_, g) => `${g + 1},<b>${g % 30}\n`).join(''),
    'cells.csv': [
      `gene,${cells.map((j) => `c${j}`)}\n`,
      row('common', () => 200),
      row('early', (j) => (j < 10 ? 30 : 0)),
      row('late', (j) => (j < 10 ? 0 : 30)),
    ].join(''),
    'cells.tsv': cells.map((j) => `c${j}\t${j < 10 ? '<i>first' : 'second'}\n`).join(''),
  });
  const report = (name) => readFileSync(join(folder, name, 'report.html'), 'utf8');

  test("scores a TU collection's own labels, with all pairs or only the nearest", () => {
    const { labels } = run(folder, 'compare tu --out own --json').json;
    expect(labels).toMatchObject({ accuracy: 1, chance: 59 / 119, scored: 120 });
    expect(report('own')).toMatch(/For 100.0% of 120 shapes in 2 classes.*Chance gives 49.6%/);
    const { json } = run(folder, 'compare tu --nearest-only --neighbours 1 --out near --json');
    expect(json.labels).toEqual(labels);
    expect(json.neighbours[0]).toHaveLength(1);
    expect(report('near').match(/<circle/g)).toHaveLength(120);
  });

  test('prefers --labels, and keeps many classes as text', () => {
    const { labels } = run(folder, 'compare tu --labels many.csv --out many --json').json;
    expect(labels.classes).toHaveLength(30);
    expect(report('many')).not.toMatch(/<b>|NaN|undefined/);
  });

  test('gives each factor its class and its features', () => {
    const line = 'factorize cells.csv --model nmf --rank 2 --labels cells.tsv --out fit --json';
    const { labels, topFeatures } = run(folder, line).json;
    const pairs = labels.factors.map((factor, k) => [factor.class, topFeatures[k][0]]);
    expect(Object.fromEntries(pairs)).toEqual({ '<i>first': 'early', second: 'late' });
    expect(labels.accuracy).toBe(1);
    expect(report('fit')).not.toMatch(/<i>first|NaN|undefined/);
  });

  test.each([
    ['factorize cells.csv --labels many.csv --out no', 1, /many.csv: it names no sample/],
    ['compare tu --labels absent.csv --out no', 1, /absent.csv: no such file/],
    ['compare tu --label-column 2 --out no', 2, /needs --labels/],
  ])('refuses %s', (line, code, message) => {
    expectRefusal(run(folder, line), code, message);
    expect(existsSync(join(folder, 'no'))).toBe(false);
  });
});
