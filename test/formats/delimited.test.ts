import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import Papa from 'papaparse';
import { parseTable } from 'tfjs-ot/formats';
import { file, toRows } from './samples.js';

function read(content, options = {}) {
  const notes = [];
  const table = parseTable(file('t.csv', content), {
    ...options,
    onNote: (note) => notes.push(note),
  });
  return { rows: toRows(table), rowNames: table.rowNames, columnNames: table.columnNames, notes };
}

const clean = 'gene,Müller,S 2\nTP53,1.5,1234.25\nCafé,NA,-3\nMYC,0,12\n';
const rows = [
  [1.5, 1234.25],
  [NaN, -3],
  [0, 12],
];
const expected = { rows, rowNames: ['TP53', 'Café', 'MYC'], columnNames: ['Müller', 'S 2'] };
const european = clean.replaceAll(',', ';').replaceAll('.', ',');
const quoted = (text, mark) => text.replace(new RegExp(`[^${mark}\n]+`, 'g'), '"$&"');

test.each(
  Object.entries({
    clean,
    'a byte-order mark': `\ufeff${clean}`,
    'UTF-16': Buffer.from(`\ufeff${clean}`, 'utf16le'),
    'UTF-16 with no mark': Buffer.from(clean, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    'Windows-1252': Buffer.from(clean, 'latin1'),
    'decomposed accents': clean.normalize('NFD'),
    CRLF: clean.replaceAll('\n', '\r\n'),
    CR: clean.replaceAll('\n', '\r'),
    'no last line ending': clean.trim(),
    'Ctrl-Z': `${clean}\x1a`,
    gzip: gzipSync(clean),
    'gzip in two members': Buffer.concat([gzipSync(clean.slice(0, 30)), gzipSync(clean.slice(30))]),
    tabs: clean.replaceAll(',', '\t'),
    'semicolons and decimal commas': european,
    'tabs and decimal commas': european.replaceAll(';', '\t'),
    'quoted decimal commas': quoted(european, ';').replaceAll(';', ','),
    'thousands points': european.replace('1234', '1.234'),
    'thousands commas': clean.replace('1234.25', '"1,234.25"'),
    'a declared delimiter': `sep=|\n${clean.replaceAll(',', '|')}`,
    quotes: quoted(clean, ','),
    'spaces around quotes': quoted(clean, ',').replaceAll(',', ' , '),
    'spaces around values': clean.replaceAll(',', ' , '),
    'a title': `Expression\n${clean}`,
    'a title with commas': `Expression, batch three, final\n\n${clean}`,
    'a title with a number': `Exported,2024\n\n${clean}`,
    'lines of metadata': `Date,2024,\nUser,bob,\n,,\n${clean}`,
    'a padded title': `Expression,,\n,,\n${clean}`,
    comments: `# 5" of "notes, 1, 2\n${clean}# the end\n`,
    'a commented header': `# made by a tool\n#${clean}`,
    'empty rows': clean.replaceAll('\n', '\n\n,,\n  \n'),
    'a delimiter after each row': clean.replaceAll('\n', ',\n'),
    'a delimiter after each row but the header': clean.replace(/\d\n/g, (end, at) =>
      at > 20 ? `${end[0]},\n` : end,
    ),
    "R's header": clean.replace('gene,', ''),
    "R's write.table": '"Müller" "S 2"\n"TP53" 1.5 1234.25\n"Café" NA -3\n"MYC" 0 12\n',
    'an empty corner': clean.replace('gene', ''),
    'an empty cell': clean.replace('NA', ''),
    NaN: clean.replace('NA', 'NaN'),
    'a minus sign': clean.replace('-', '−'),
    'a row of totals': `${clean}Total,1.5,1243.25\n`,
    'a description':
      'gene,about,Müller,S 2\nTP53,tumour protein,1.5,1234.25\nCafé,drink,NA,-3\nMYC,,0,12\n',
  }),
)('%s reads as a clean file', (_, content) => {
  expect(read(content)).toMatchObject(expected);
});

describe('headers and names', () => {
  test.each([
    [
      '1,2\n3,4\n',
      ['1', '2'],
      ['1', '2'],
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      ',2.5\n3,4\n',
      ['1', '2'],
      ['1', '2'],
      [
        [NaN, 2.5],
        [3, 4],
      ],
    ],
    [
      'g1,1,2\ng2,3,4\n',
      ['g1', 'g2'],
      ['1', '2'],
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      'x y\n1 2\n3 4\n',
      ['1', '2'],
      ['x', 'y'],
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      '# x y\n1 2\n3 4\n',
      ['1', '2'],
      ['x', 'y'],
      [
        [1, 2],
        [3, 4],
      ],
    ],
    ['gene,01005,01010\na,1,2\n', ['a'], ['01005', '01010'], [[1, 2]]],
    [
      '01005,01010,LAL4\na,1,2,3\nb,4,5,6\n',
      ['a', 'b'],
      ['01005', '01010', 'LAL4'],
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
    ],
    [
      ',0,1\n0,5,6\n1,7,8\n',
      ['0', '1'],
      ['0', '1'],
      [
        [5, 6],
        [7, 8],
      ],
    ],
    ['Entrez ID,a\n7157,1\n4609,2\n', ['7157', '4609'], ['a'], [[1], [2]]],
    [
      'id,a,a\ng,1,2\ng,3,4\ng.1,5,6\n',
      ['g', 'g.2', 'g.1'],
      ['a', 'a.1'],
      [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
    ],
    [
      'id,a,b\nk__A;p__B,1,2\n#2,3,4\n',
      ['k__A;p__B', '#2'],
      ['a', 'b'],
      [
        [1, 2],
        [3, 4],
      ],
    ],
    ['id,a\n"two\nlines",1\n5" disk,2\n', ['two\nlines', '5" disk'], ['a'], [[1], [2]]],
    [
      'id,a,b\ng1,,\ng2,3,4\n',
      ['g1', 'g2'],
      ['a', 'b'],
      [
        [NaN, NaN],
        [3, 4],
      ],
    ],
    [
      'id,a,b\ng1,1,\ng2,3,\n',
      ['g1', 'g2'],
      ['a', 'b'],
      [
        [1, NaN],
        [3, NaN],
      ],
    ],
    [
      'Title\n0.5,2\n3,4\n',
      ['1', '2'],
      ['1', '2'],
      [
        [0.5, 2],
        [3, 4],
      ],
    ],
    ['value\n1\n2\n', ['1', '2'], ['value'], [[1], [2]]],
  ])('%j', (content, rowNames, columnNames, rows) => {
    expect(read(content)).toMatchObject({ rowNames, columnNames, rows });
  });

  test('guesses are owned up to, and a clean file needs none', () => {
    expect(read(clean).notes).toEqual([]);
    expect(read('Title\ng,1\ng,2\nh,3\n', { header: false }).notes.join()).toMatch(
      /title.*repeated/,
    );
    expect(read('n,a\n1,5\n2,5\n3,5\n4,5\n').notes.join()).toMatch(/`rowNames`/);
    expect(read('1,2\n3,4\n').notes.join()).toMatch(/no header/);
  });

  test('Windows-1252 has the euro, and one stray byte does not spoil UTF-8', () => {
    expect(read(Buffer.from('id,\x80\ng,1\n', 'latin1')).columnNames).toEqual(['€']);
    const stray = Buffer.concat([Buffer.from(clean), Buffer.from('\xe9,1,2\n', 'latin1')]);
    expect(read(stray).rowNames).toEqual([...expected.rowNames, '\ufffd']);
  });

  test('a character survives the border between two decoded pieces', () => {
    const name = `g${'é'.repeat(2 ** 16)}`;
    expect(read(`id,ab\nh,1\n${name},2\n`).rowNames[1]).toBe(name);
  });

  test('lines are counted across the pieces in which a large file is decoded', () => {
    // The first piece ends between a CR and its LF.
    const content = `id,a\r\n${'g'.repeat(2 ** 16 - 9)},1\r\nh,2\r\ni,x\r\n`;
    expect(() => read(content)).toThrow(/line 4: row 'i'/);
  });
});

test.each([
  [
    'country,2019,2020\nPeru,1,2\nChad,3,4\n',
    /line 1.*`header`/,
    { header: true },
    { columnNames: ['2019', '2020'] },
  ],
  ['id\ta\ng\t1,234\n', /line 2.*1234 or 1.234.*`decimal`/, { decimal: '.' }, { rows: [[1234]] }],
  ['id;a\ng;1.234\n', /`decimal`/, { decimal: ',' }, { rows: [[1234]] }],
  [
    Buffer.from('id,a\n\xc1\xe5\xeb\xee\xea,1\n', 'latin1'),
    /`encoding`/,
    { encoding: 'windows-1251' },
    { rowNames: ['Белок'] },
  ],
  ['a,b\n1,5\n2,6\nX,7\n', /line 4.*`rowNames`/, { rowNames: true }, { rowNames: ['1', '2', 'X'] }],
  [
    'Title\n1,2\n4,5\n',
    /`skipLines`/,
    { skipLines: 1 },
    {
      rows: [
        [1, 2],
        [4, 5],
      ],
    },
  ],
  ['g1:1:2\n', /`delimiter`/, { delimiter: ':' }, { rows: [[1, 2]] }],
  ['run,7\nid,a\ng,1\n', /line 2/, { skipLines: 1 }, { columnNames: ['a'] }],
])('%j is refused until an option settles it', (content, message, options, result) => {
  expect(() => read(content)).toThrow(message);
  expect(read(content, options)).toMatchObject(result);
});

test.each([
  [clean.replace(',-3', ''), /t.csv, line 3: row 'Café' has 2 cells where the table has 3. Fill/],
  [clean.replace(',1234.25', ''), /line 2: row 'TP53' has 2 cells/],
  [clean.replace('-3', '-3,4'), /line 3: row 'Café' has 4 cells.*Remove/],
  ['id,a,b\ng1,1\ng2,3,4\n', /line 2: row 'g1' has 2 cells/],
  ['id,a,b\ng1,1,2\ng2,3,4,5\n', /line 3: row 'g2' has 4 cells/],
  [clean.replace('12\n', 'high\n'), /line 4: row 'MYC' has 'high' in column 'S 2'.*write NA/],
  [clean.replace('1.5,1234.25', 'low,high'), /line 2: row 'TP53' has 'low'/],
  [clean.replace('12\n', '0x12\n'), /'0x12'/],
  [european.replace('12\n', '1.25\n'), /line 4.*one mark throughout/],
  ['#DIV/0!,1\n2,3\n4,5\n', /line 1/],
  [clean.replace('MYC', '"MYC'), /line 4: a quote is never closed/],
  [clean.replace('S 2', 'S 2,S 3,S 4'), /line 1: the header has 5 cells/],
  ['gene,a,b\ng1,1,2,3\ng2,3,4,5\n', /the header has 3 cells/],
  ['x,y\n0.5,1,2\n1.5,3,4\n', /the header has 2 cells/],
  ['id,a\n"g1,1\ng2,2\ng3",3\ng4,4\n', /line 2: a quote is never closed/],
  ['gene,a,b\n', /no rows of numbers/],
  ['', /empty/],
])('%j is refused', (content, message) => {
  expect(() => read(content)).toThrow(message);
});

test('numbers are rounded as Number rounds them, under either decimal mark', () => {
  const cells = fc.array(fc.stringMatching(/^-?\d{1,18}(\.\d{1,24})?(e-?\d\d?)?$/), {
    minLength: 1,
  });
  fc.assert(
    fc.property(cells, fc.constantFrom('.', ','), (numbers, decimal) => {
      numbers.push('9007199254740993', '1.00000000000000011102230', '4503599627370496.5');
      const text = numbers.map((cell, i) => `g${i};${cell.replace('.', decimal)}\n`).join('');
      expect(read(`id;a\n${text}`, { decimal }).rows.flat()).toEqual(numbers.map(Number));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('what Papa Parse writes is read back', () => {
  const name = fc.stringMatching(/^[g-m][a-z ,;"'|\té0-9]{0,8}[p-z]$/);
  const names = (length) => fc.uniqueArray(name, { minLength: length, maxLength: length });
  const number = fc.oneof(fc.integer(), fc.double({ noNaN: true, min: 1e-9, max: 1e30 }));
  const table = fc
    .tuple(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 5 }))
    .chain(([n, m]) =>
      fc.record({
        rowNames: names(n),
        columnNames: names(m),
        rows: fc.array(fc.array(number, { minLength: m, maxLength: m }), {
          minLength: n,
          maxLength: n,
        }),
      }),
    );
  fc.assert(
    fc.property(table, fc.constantFrom(',', '\t', ';'), fc.boolean(), (made, delimiter, quotes) => {
      const data = [
        ['id', ...made.columnNames],
        ...made.rows.map((row, i) => [made.rowNames[i], ...row]),
      ];
      expect(read(Papa.unparse(data, { delimiter, quotes }), { decimal: '.' })).toMatchObject({
        ...made,
      });
    }),
    { seed: 1, numRuns: 300 },
  );
});
