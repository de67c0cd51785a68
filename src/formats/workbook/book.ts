// What the sheets of a workbook share: their list, the strings and the number formats.
import { CUT_SHORT, FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { visitXml, type XmlVisitor } from '../text/xml.js';
import { openPart } from './archive.js';
import { dateStyleOf, type DateStyle } from './dates.js';

export interface SheetEntry {
  name: string;
  path: string;
  isHidden: boolean;
}

export interface Book {
  source: Source;
  sheets: SheetEntry[];
  strings: string[];
  /** For each cell style, how it shows a date, if it does. */
  dateStyles: (DateStyle | undefined)[];
  countsFrom1904: boolean;
  /** Whether its writer left the formulas for Excel to calculate. */
  awaitsCalculation: boolean;
}

interface Relation {
  id?: string;
  /** The last word of its type, such as `worksheet`. */
  kind: string;
  path: string;
}

const isTrue = (value: string | undefined): boolean => value === '1' || value === 'true';

export async function visitPart(source: Source, path: string, visitor: XmlVisitor): Promise<void> {
  const part = openPart(source, path);
  if (!part) throw new FormatError(source.name, `this workbook lacks ${path}. ${CUT_SHORT}`);
  await visitXml(part, visitor);
}

/** The parts that the one at `path` refers to. The archive itself is at ''. */
async function readRelations(source: Source, path: string): Promise<Relation[]> {
  const folder = path.replace(/[^/]*$/, '');
  const relations: Relation[] = [];
  await visitPart(source, `${folder}_rels/${path.slice(folder.length)}.rels`, {
    open(tag, attribute) {
      if (tag !== 'Relationship') return;
      const target = attribute('Target') ?? '';
      relations.push({
        id: attribute('Id'),
        kind: attribute('Type')?.replace(/.*\//, '') ?? '',
        path: target.startsWith('/') ? target.slice(1) : folder + target,
      });
    },
  });
  return relations;
}

/** Joins the runs of a rich text, without the pronunciations that Japanese Excel adds. */
export class RichText {
  private text = '';
  private isPronunciation = false;

  open(tag: string): void {
    if (tag === 'rPh') this.isPronunciation = true;
  }

  close(tag: string, text: string): void {
    if (tag === 'rPh') this.isPronunciation = false;
    else if (tag === 't' && !this.isPronunciation) this.text += text;
  }

  /** The text since the last call, with escapes such as _x000D_ undone. */
  take(): string {
    const { text } = this;
    this.text = '';
    return text.replace(/_x([\dA-F]{4})_/g, (_, hex: string) =>
      String.fromCharCode(parseInt(hex, 16)),
    );
  }
}

async function readStrings(source: Source, path: string): Promise<string[]> {
  const strings: string[] = [];
  const richText = new RichText();
  await visitPart(source, path, {
    open: (tag) => richText.open(tag),
    close(tag, text) {
      if (tag === 'si') strings.push(richText.take());
      else richText.close(tag, text);
    },
  });
  return strings;
}

async function readDateStyles(source: Source, path: string): Promise<Book['dateStyles']> {
  const codes = new Map<number, string | undefined>();
  const styles: Book['dateStyles'] = [];
  let isInCellStyles = false;
  await visitPart(source, path, {
    open(tag, attribute) {
      const id = Number(attribute('numFmtId'));
      if (tag === 'numFmt') codes.set(id, attribute('formatCode'));
      else if (tag === 'cellXfs') isInCellStyles = true;
      else if (tag === 'xf' && isInCellStyles) styles.push(dateStyleOf(id, codes.get(id)));
    },
    close(tag) {
      if (tag === 'cellXfs') isInCellStyles = false;
    },
  });
  return styles;
}

export async function openBook(source: Source): Promise<Book> {
  const main = (await readRelations(source, '')).find(({ kind }) => kind === 'officeDocument');
  if (!main || !/workbook[^/]*\.xml$/i.test(main.path)) {
    const problem = 'this is an Office file, but not an .xlsx workbook. Save the table as one.';
    throw new FormatError(source.name, problem);
  }
  const relations = await readRelations(source, main.path);
  const pathOf = (wanted: string): string | undefined =>
    relations.find(({ kind }) => kind === wanted)?.path;
  const stringsPath = pathOf('sharedStrings');
  const stylesPath = pathOf('styles');
  const book: Book = {
    source,
    sheets: [],
    strings: stringsPath ? await readStrings(source, stringsPath) : [],
    dateStyles: stylesPath ? await readDateStyles(source, stylesPath) : [],
    countsFrom1904: false,
    awaitsCalculation: false,
  };
  await visitPart(source, main.path, {
    open(tag, attribute) {
      if (tag === 'workbookPr') book.countsFrom1904 ||= isTrue(attribute('date1904'));
      if (tag === 'calcPr') book.awaitsCalculation = isTrue(attribute('fullCalcOnLoad'));
      if (tag !== 'sheet') return;
      const relation = relations.find(({ id }) => id === attribute(':id'));
      if (relation?.kind !== 'worksheet') return;
      const isHidden = (attribute('state') ?? 'visible') !== 'visible';
      book.sheets.push({ name: attribute('name') ?? '', path: relation.path, isHidden });
    },
  });
  return book;
}
