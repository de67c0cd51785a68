// Headings for the tools that write none.
import { isWhole } from './annotation.js';

const CHROMOSOME_NAME = /^[Cc]hr(\d+[LR]?|[XYZW]|MT?|[IVX]+|Un)(_\w+)?$/;
const STAR = ['gene_id', 'unstranded', 'stranded_first', 'stranded_second'];
const KRAKEN = ['percent', 'clade_reads', 'taxon_reads', 'rank', 'taxid', 'name'];

/** BED's headings, as far as the cells bear them out. The columns after them are samples. */
function bedHeadings(cells: string[][], extension: string): string[] {
  const [chromosomes, starts, ends] = cells;
  const isBed =
    cells.length > 3 &&
    (/^(bed|bedgraph|bg)$/.test(extension) ||
      chromosomes.every((cell) => CHROMOSOME_NAME.test(cell))) &&
    starts.every((start, i) => isWhole(start) && isWhole(ends[i]) && +start <= +ends[i]);
  if (!isBed) return [];
  const locus = ['chrom', 'start', 'end'];
  if (cells[5]?.every((cell) => /^[+.-]$/.test(cell))) return [...locus, 'name', 'score', 'strand'];
  return cells[3].some((cell) => /^(\.$|(?!NA$)\p{L})/u.test(cell)) ? [...locus, 'name'] : locus;
}

/** The headings of the first columns, if the cells are those of STAR, a Kraken report or BED. */
export function impliedHeadings(cells: string[][], extension: string): string[] {
  if (cells.length === STAR.length && cells[0][0] === 'N_unmapped') {
    // Three samples that were joined from such files have the same rows. In STAR's own file the
    // unmapped reads are the same for every strand.
    if (cells[1][0] === cells[2][0] && cells[1][0] === cells[3][0]) return STAR;
  }
  const isRank = (cell: string): boolean => /^([URDKPCOFGS]\d*|-)$/.test(cell);
  const isKraken =
    cells.length === KRAKEN.length && cells[3].every(isRank) && cells[4].every(isWhole);
  return isKraken ? KRAKEN : bedHeadings(cells, extension);
}
