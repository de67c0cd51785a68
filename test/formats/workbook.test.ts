import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { limits, parseShapesAsync, parseTable, parseTableAsync } from 'tfjs-ot/formats';
import { fixture, rowsOf, withNotes } from './fixtures.js';
import { file } from './samples.js';

const book = fixture('book.xlsx');
const read = (sheet) => parseTableAsync(book, { sheet });
const FORMULAS = 'xl/worksheets/sheet6.xml';

/** The workbook with some of its parts rewritten, as other programs write them. */
function edited(edits, level = 6) {
  const parts = unzipSync(book.bytes);
  for (const [path, edit] of Object.entries(edits))
    parts[path] = strToU8(edit(strFromU8(parts[path])));
  return file('a.xlsx', Buffer.from(zipSync(parts, { level })));
}

function withRows(rows, level) {
  const xml = `<x:worksheet xmlns:x="x"><x:sheetData>${rows}</x:sheetData></x:worksheet>`;
  return edited({ [FORMULAS]: () => xml }, level);
}

test('the first visible sheet of numbers is read as its CSV export is', async () => {
  const csv =
    'Table 1\n\n,gene,description,S1,"S ""2""",S 3\n' +
    ',TP53,tumour protein,1.234,0,3\n,β2M,light chain,1e-7,#N/A,\n';
  const { result, notes } = await withNotes(parseTableAsync, book);
  expect(result).toEqual(parseTable(file('a.csv', csv)));
  expect(result.shape).toEqual([2, 3]);
  expect(notes).toMatch(/the sheet 'Counts' was read. For another \('Read me', 'Dates'/);
  expect(await parseTableAsync(book, { decimal: ',', delimiter: ';' })).toEqual(result);
});

test('a sheet is chosen by name or number', async () => {
  for (const sheet of ['hidden', 2, '2']) expect((await read(sheet)).rowNames).toEqual(['x', 'y']);
  await expect(read('Sheet1')).rejects.toThrow(/no sheet 'Sheet1'.* one of 'Read me', 'Hidden'/);
});

test('a gene that became a date is named as Excel shows it, with a note', async () => {
  const { result, notes } = await withNotes(parseTableAsync, book, { sheet: 'Dates' });
  expect(result.rowNames).toEqual(['TP53', '2-Sep', 'MYC']);
  expect(notes).toMatch(/cell A3 holds the date '2-Sep'.*SEPT2/);
});

test('real dates are headings, in either of the two calendars', async () => {
  const { result, notes } = await withNotes(parseTableAsync, book, { sheet: 'Days' });
  expect([result.columnNames, notes]).toEqual([['2021-01-31', '2021-02-01'], '']);
  const mac = edited({ 'xl/workbook.xml': (xml) => xml.replace('<workbookPr', '$& date1904="1"') });
  expect((await parseTableAsync(mac, { sheet: 'Days' })).columnNames[0]).toBe('2025-02-01');
});

test('a formula gives its saved result, and is refused without one', async () => {
  const withResult = (result) =>
    parseTableAsync(
      edited({ [FORMULAS]: (xml) => xml.replace(/<\/f>.*?<\/c>/, `</f><v>${result}</v></c>`) }),
      { sheet: 'Formulas' },
    );
  expect([...(await withResult(2)).values]).toEqual([1, 2, 3, 4]);
  const message = /the formula in cell C2 of 'Formulas' has no saved result/;
  await expect(read('Formulas')).rejects.toThrow(message);
  await expect(withResult(0)).rejects.toThrow(message);
});

test("an error in a cell is refused by the sheet's row", async () => {
  await expect(read('Errors')).rejects.toThrow(/line 4: row 'MYC' has '#DIV\/0!' in column 'S1'/);
});

test('prefixed tags, cells without addresses, and rich inline text', async () => {
  const name = '<x:r><x:t>TP</x:t></x:r><x:r><x:t>5_x0033_</x:t></x:r><x:rPh><x:t>no</x:t></x:rPh>';
  const row = (text, value) =>
    `<x:row><x:c t="inlineStr"><x:is>${text}</x:is></x:c><x:c><x:v>${value}</x:v></x:c></x:row>`;
  const rows = row(name, '0.10000000000000001') + row('<x:t>MYC</x:t>', 2);
  const table = await parseTableAsync(withRows(rows), { sheet: 'Formulas' });
  expect(table.rowNames).toEqual(['TP53', 'MYC']);
  expect(rowsOf(table)).toEqual([[0.1], [2]]);
});

test('a sheet may be an edge list', async () => {
  const [{ graph }] = await parseShapesAsync(book, { sheet: 'Edges' });
  expect(graph).toMatchObject({ nodes: ['a', 'b', 'c'], weights: [0.5, 2] });
});

test('damage and excess are refused', async () => {
  const refusal = (workbook) => expect(parseTableAsync(workbook, { sheet: 'Formulas' })).rejects;
  await refusal(file('a.xlsx', book.bytes.subarray(0, 4000))).toThrow(/does not unpack/);

  const changed = withRows('<row><c><v>12345</v></c></row>', 0);
  changed.bytes[changed.bytes.indexOf('12345')]++;
  await refusal(changed).toThrow(/does not unpack/);

  const bomb = edited({}, 0);
  bomb.bytes.writeUInt32LE(limits.bytes + 1, bomb.bytes.lastIndexOf(FORMULAS) - 22);
  await refusal(bomb).toThrow(/2,000,000,001 bytes are more than the limit/);

  const tall = '<row><c><v>1</v></c></row>'.repeat(20_000);
  await refusal(withRows(`${tall}<row><c r="XFD1"><v>1</v></c></row>`)).toThrow(/entries are more/);
});
