import { checkLimit } from '../errors.js';
import { checkShape } from '../tables/shape.js';
import type { Source } from '../source.js';
import type { Cell } from './cells.js';

/** Lays a sheet's cells out as tab-separated text, in which line n is row n. */
export class SheetText {
  private readonly lines: { text: string; width: number }[] = [];
  private cells: string[] = [];
  private row = 0;
  private filledRows = 0;
  private characters = 0;
  private firstColumn = Infinity;
  private width = 0;

  constructor(private readonly source: Source) {}

  add({ row, column, kind, text }: Cell): void {
    if (row !== this.row) this.endRow();
    this.row = row;
    this.firstColumn = Math.min(this.firstColumn, column);
    this.width = Math.max(this.width, column + 1);
    const { decimal } = this.source.options;
    if (kind === 'text') {
      const flat = text.replace(/[\t\r\n\0]+/g, ' ');
      this.cells[column] = flat.includes('"') ? `"${flat.replaceAll('"', '""')}"` : flat;
    } else this.cells[column] = decimal === ',' ? text.replace('.', ',') : text;
    // Many cells may share one long string, so the text can be far larger than the file.
    this.characters += text.length + 1;
    checkLimit(this.source.name, 'bytes', this.characters);
  }

  /** UTF-8, with a byte-order mark. Every row has the same width, without an empty left margin. */
  finish(): Uint8Array {
    this.endRow();
    const encoder = new TextEncoder();
    const pieces = [encoder.encode('\ufeff')];
    for (const line of this.lines) {
      const text = line ? line.text + '\t'.repeat(this.width - line.width) : '';
      pieces.push(encoder.encode(`${text.slice(this.firstColumn)}\n`));
    }
    const bytes = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
    let at = 0;
    for (const piece of pieces) {
      bytes.set(piece, at);
      at += piece.length;
    }
    return bytes;
  }

  private endRow(): void {
    const { cells } = this;
    if (cells.length === 0) return;
    checkShape(this.source.name, ++this.filledRows, this.width);
    this.lines[this.row] = { text: cells.join('\t'), width: cells.length };
    this.cells = [];
  }
}
