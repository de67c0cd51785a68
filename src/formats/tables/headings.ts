// What the headings of common tools' columns mean.

/** A heading in lower case and without punctuation: 'Entrez_Gene_Id' is 'entrezgeneid'. */
export function headingKey(heading: string): string {
  return heading.toLowerCase().replace(/[^\p{L}\d]/gu, '');
}

/** A heading's words: 'EntrezID' is 'entrez', 'id'. */
export function headingWords(heading: string): string[] {
  const spaced = heading.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

function anyOf(patterns: string): RegExp {
  return new RegExp(`^(${patterns.trim().replace(/\s+/g, '|')})$`);
}

/** What people write over a column of names. */
export const NAME_HEADING =
  /^$|(^|[\W_])(id|name|index|key|label|feature|gene|symbol|probe|entrez|sample|barcode|patient|subject|node|row|rowname|geneid|id_ref|unnamed: 0)s?$/i;

// The patterns below match a heading's key.

/** What pandas, R and people write over the numbers of rows. */
export const COUNTER = anyOf('unnamed0\\d? level0 index idx rows? rown(ames?|um|umber) rowid sno');

const ID = anyOf(`
  (ncbi)?entrez(gene)?(id)?s? idref taxid otu asv probeset pmid pubmed omim
  (ncbi|clade)?(gene|tax|taxon|taxonomy|otu|asv|probe|probeset|feature|transcript|locus|peak)ids?
  (hgnc|ensembl|protein|sample|cell|point|node|vertex)ids?`);

export function isIdHeading(heading: string): boolean {
  return ID.test(headingKey(heading)) || /^ids?$/.test(headingWords(heading).at(-1) ?? '');
}

export const CHROMOSOME = anyOf('chr chrom chromosome(name)? seqnames? seqid contig scaffold');
export const START = anyOf('(chr|chrom|gene|tx|peak)?start(pos|position|bp)? begin');
export const END = anyOf('(chr|chrom|gene|tx|peak)?(end|stop)(pos|position|bp)?');
export const POSITION = anyOf('pos position mapinfo bp (genomic)?coordinate');

/** Annotation in a table of places on a genome. In another table they could be data. */
export const BESIDE_POSITIONS = anyOf(`
  name length len width size score peakscore (abs)?summit peak signalvalue [pq]value fold
  foldenrichment pileup focusratioregionsize distancetotss thick(start|end) itemrgb
  block(count|sizes|starts) gc conc ref reference alt qual`);

/** Annotation in a table of genes. Beside a width or a height it is a measurement. */
export const LENGTH = anyOf('len length');
export const DIMENSION = anyOf('width height depth breadth diameter weight mass');

/** The rows that HTSeq and STAR add for the reads that they gave to no gene. */
export const COUNTER_SUMMARY =
  /^((__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|N_(unmapped|multimapping|noFeature|ambiguous))$/;

/** Annotation wherever it stands. */
export const ANNOTATION = anyOf(`
  (gene|transcript|exon|exonic|feature|cds|tx|eff|effective)(length|len)(bp)? lengthbp
  (gene|hugo|hgnc)?symbol (external)?gene(name|type|biotype) biotype description strand cytoband
  gc(content|percent) percentagegenegccontent taxonomy consensuslineage taxonomylvl
  additionalspecies numotus abscall \\w*detectionp(val|value)?\\d*
  basemean log2foldchange lfcse padj logfc logcpm aveexpr adjpval pvalue fdr`);

/** What a point may carry beside its coordinates. */
export const POINT_ATTRIBUTE = anyOf(`
  [rgb]f? red green blue alpha rgba? colou?r intensity reflectance n[xyz] normals?[xyz012]
  scalar\\w* classification class label cluster`);
export const POINT_CLASS = anyOf('label class cluster');

/**
 * The ways in which tools measure one sample, with the counts first: Salmon, kallisto, RSEM, STAR
 * and GDC, Bracken, Kraken, MetaPhlAn, StringTie and GEO.
 */
export const MEASURES = `
  numreads estcounts expectedcount unstranded readcount rawcount newestreads cladereads
  relativeabundance counts count reads tpm fpkm rpkm cpm value abundance
  strandedfirst strandedsecond tpmunstranded fpkmunstranded fpkmuqunstranded isopct
  readspermillionmirnamapped normalizedcount scaledestimate krakenassignedreads addedreads
  fractiontotalreads taxonreads percent coverage estimatednumberofreadsfromtheclade
  posteriormeancount posteriorstandarddeviationofcount pmetpm pmefpkm`
  .trim()
  .split(/\s+/);

/** The measures of tools that list only the taxa which they found. */
export const TAXON_MEASURE = anyOf('newestreads cladereads taxonreads relativeabundance');

/** 'x', 'y' or 'z', for such headings as 'X', 'x (m)', 'pos_x' and ParaView's 'Points:0'. */
export function axisOf(heading: string): string | undefined {
  const key = headingKey(heading.replace(/\s*[([].*[)\]]$/, ''));
  const numbered = /^points([012])$/.exec(key);
  if (numbered) return 'xyz'[Number(numbered[1])];
  const place = '(?:pos|position|coord|coords|coordinate|point|location|centroid)';
  return new RegExp(`^${place}?([xyz])${place}?$`).exec(key)?.[1];
}
