// One sheet of an .xlsx workbook as delimited text, so that it is read just as its CSV export is.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { isNumber } from '../text/numbers.js';
import { openBook, type Book, type SheetEntry } from './book.js';
import { addressOf, visitCells, type Cell } from './cells.js';
import { SheetText } from './sheet-text.js';

/** What MARCH1, SEPT2, OCT4, DEC1 and their families become. */
const GENE_LIKE_DATE = /Mar|Sep|Oct|Dec|^\d{4}-(03|09|10|12)-(0\d|1[0-5])$/;

/** A sheet's text, and what was seen on the way that decides how it is read. */
class Sheet {
  readonly text: SheetText;
  cellCount = 0;
  numberCount = 0;
  hasFractions = false;
  hasSecondColumn = false;
  readonly geneLikeDates: Cell[] = [];
  otherDateCount = 0;
  firstFormula?: Cell;
  formulaWithoutResult?: Cell;
  areFormulasZero = true;
  private previousRow = -1;

  constructor(
    source: Source,
    readonly name: string,
  ) {
    this.text = new SheetText(source);
  }

  add(cell: Cell): void {
    const { kind, text } = cell;
    if (cell.isFormula) {
      this.firstFormula ??= cell;
      this.areFormulasZero &&= text === '0';
      if (kind === 'number' && text === '') this.formulaWithoutResult ??= cell;
    }
    if (kind === 'number' || isNumber(text)) this.numberCount++;
    if (text === '') return;
    this.text.add(cell);
    this.cellCount++;
    this.hasSecondColumn ||= cell.row === this.previousRow;
    this.previousRow = cell.row;
    if (kind === 'number') this.hasFractions ||= text.includes('.');
    if (kind !== 'date') return;
    if (GENE_LIKE_DATE.test(text)) this.geneLikeDates.push(cell);
    else this.otherDateCount++;
  }
}

async function readSheet(book: Book, { name, path }: SheetEntry): Promise<Sheet> {
  const sheet = new Sheet(book.source, name);
  await visitCells(book, path, (cell) => sheet.add(cell));
  return sheet;
}

const listNames = (sheets: SheetEntry[]): string =>
  sheets.map(({ name }) => describeValue(name)).join(', ');

/** By its name, or else by its number. */
function findStatedSheet({ source, sheets }: Book, wanted: string | number): SheetEntry {
  const named = sheets.find(({ name }) => name.toLowerCase() === String(wanted).toLowerCase());
  const found = typeof wanted === 'number' ? sheets[wanted - 1] : (named ?? sheets[+wanted - 1]);
  if (found) return found;
  throw new FormatError(
    source.name,
    `it has no sheet ${describeValue(wanted)}. Set the option \`sheet\` to one of ${listNames(sheets)}.`,
  );
}

/** Notes hold a number here and there. A table holds many, or if it is small, little else. */
function isTableOfNumbers({ numberCount, cellCount }: Sheet): boolean {
  return numberCount >= 100 || (numberCount >= 4 && 4 * numberCount >= cellCount);
}

/** The first visible sheet that looks like data: a supplement often opens with a page of notes. */
async function findDataSheet(book: Book, needsNumbers: boolean): Promise<Sheet> {
  const visible = book.sheets.filter(({ isHidden }) => !isHidden);
  let chosen: Sheet | undefined;
  for (const entry of visible) {
    const sheet = await readSheet(book, entry);
    const isData = needsNumbers ? isTableOfNumbers(sheet) : sheet.hasSecondColumn;
    const isEmpty = sheet.cellCount === 0 && !sheet.firstFormula;
    if (isData || (!isEmpty && sheet.numberCount > (chosen?.numberCount ?? -1))) chosen = sheet;
    if (isData) break;
  }
  if (!chosen) throw new FormatError(book.source.name, 'every visible sheet of it is empty.');
  const others = visible.filter(({ name }) => name !== chosen.name);
  if (others.length > 0) {
    note(
      book.source,
      `the sheet ${describeValue(chosen.name)} was read. For another (${listNames(others)}), ` +
        'set the option `sheet`.',
    );
  }
  return chosen;
}

/** Programs that write formulas do not calculate them. They save no result, or 0 for each. */
function checkFormulas({ source, awaitsCalculation }: Book, sheet: Sheet): void {
  const hasPlaceholders = awaitsCalculation && sheet.areFormulasZero;
  const cell = sheet.formulaWithoutResult ?? (hasPlaceholders ? sheet.firstFormula : undefined);
  if (!cell) return;
  throw new FormatError(
    source.name,
    `the formula in cell ${addressOf(cell)} of ${describeValue(sheet.name)} has no saved result. ` +
      'Open the workbook in a spreadsheet program, calculate it, and save it.',
  );
}

/** 1-Mar may have been MARCH1 or MARC1, so the names are not guessed back. */
function noteGeneLikeDates(source: Source, sheet: Sheet): void {
  const dates = sheet.geneLikeDates;
  // Among many other dates, these are dates too.
  if (dates.length <= sheet.otherDateCount) return;
  note(
    source,
    `cell ${addressOf(dates[0])} holds the date ${describeValue(dates[0].text)} (${dates.length} ` +
      'such in all). If Excel made these of genes such as SEPT2 or MARCH1, type them again as text.',
  );
}

/** `needsNumbers` is false where words alone will do, as in an edge list. */
export async function openSheet(source: Source, needsNumbers: boolean): Promise<Source> {
  const book = await openBook(source);
  const { sheet: wanted, decimal } = source.options;
  const sheet = await (wanted === undefined
    ? findDataSheet(book, needsNumbers)
    : readSheet(book, findStatedSheet(book, wanted)));
  checkFormulas(book, sheet);
  if (sheet.cellCount === 0) {
    throw new FormatError(source.name, `the sheet ${describeValue(sheet.name)} is empty.`);
  }
  noteGeneLikeDates(source, sheet);
  const options = {
    ...source.options,
    encoding: 'utf-8',
    delimiter: '\t',
    // Numbers that are all stored as text may have either mark.
    decimal: decimal ?? (sheet.hasFractions ? ('.' as const) : undefined),
  };
  return { ...source, bytes: sheet.text.finish(), options };
}
