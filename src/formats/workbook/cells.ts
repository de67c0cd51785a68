// The cells of one sheet, each as the text that a CSV export would hold.
import { CUT_SHORT, FormatError } from '../errors.js';
import { RichText, visitPart, type Book } from './book.js';
import { formatDate } from './dates.js';

export interface Cell {
  /** Both count from 0. */
  row: number;
  column: number;
  kind: 'number' | 'date' | 'text';
  text: string;
  isFormula: boolean;
}

const SHEET_SIZE = { rows: 1_048_576, columns: 16_384 };
const LETTER_A = 'A'.charCodeAt(0);

/** Such as B7. */
export function addressOf({ row, column }: Cell): string {
  let letters = '';
  for (let rest = column; rest >= 0; rest = Math.floor(rest / 26) - 1) {
    letters = String.fromCharCode(LETTER_A + (rest % 26)) + letters;
  }
  return `${letters}${row + 1}`;
}

function columnOf(address: string): number {
  let column = 0;
  for (let i = 0; address.charCodeAt(i) >= LETTER_A; i++) {
    column = 26 * column + address.charCodeAt(i) - LETTER_A + 1;
  }
  return column - 1;
}

/** What a cell's `t` and `s` attributes make of its stored value. */
function interpret(
  book: Book,
  type: string,
  style: number,
  stored: string,
): Pick<Cell, 'kind' | 'text'> {
  if (type === 'n') {
    if (stored === '') return { kind: 'number', text: '' };
    const dateStyle = book.dateStyles[style];
    // Excel stores 0.1 as 0.10000000000000001, which will not do for a heading.
    if (!dateStyle) return { kind: 'number', text: stored.length > 16 ? String(+stored) : stored };
    return { kind: 'date', text: formatDate(+stored, dateStyle, book.countsFrom1904) };
  }
  if (stored === '') return { kind: 'text', text: '' };
  if (type === 'd') return { kind: 'date', text: stored.replace(/T00:00:00[.0Z]*$/, '') };
  if (type === 'b') return { kind: 'text', text: stored === '0' ? 'FALSE' : 'TRUE' };
  const text = type === 's' ? book.strings[+stored] : stored;
  if (text !== undefined) return { kind: 'text', text };
  throw new FormatError(book.source.name, `a cell's text is missing. ${CUT_SHORT}`);
}

/** Visits the cells that hold a value or a formula, row after row. */
export function visitCells(book: Book, path: string, visit: (cell: Cell) => void): Promise<void> {
  const inlineText = new RichText();
  let row = -1;
  let column = -1;
  let type = 'n';
  let style = 0;
  let stored = '';
  let isFormula = false;
  const check = (index: number, size: number): number => {
    if (Number.isInteger(index) && index >= 0 && index < size) return index;
    throw new FormatError(book.source.name, `a cell lies outside its sheet. ${CUT_SHORT}`);
  };
  return visitPart(book.source, path, {
    open(tag, attribute) {
      if (tag === 'c') {
        const address = attribute('r');
        column = check(address ? columnOf(address) : column + 1, SHEET_SIZE.columns);
        type = attribute('t') ?? 'n';
        style = Number(attribute('s') ?? 0);
        stored = '';
        isFormula = false;
      } else if (tag === 'row') {
        row = check(Number(attribute('r') ?? row + 2) - 1, SHEET_SIZE.rows);
        column = -1;
      } else if (tag === 'f') isFormula = true;
      else inlineText.open(tag);
    },
    close(tag, text) {
      if (tag === 'v') stored = text;
      else if (tag === 'is') stored = inlineText.take();
      else if (tag !== 'c') inlineText.close(tag, text);
      else if (stored !== '' || isFormula) {
        const value = interpret(book, type, style, stored);
        visit({ row, column, kind: value.kind, text: value.text, isFormula });
      }
    },
  });
}
