import fc from 'fast-check';
import { parseShapes, parseTable } from 'tfjs-ot/formats';
import { file, filesOf, tables, tenX, toRows } from './samples.js';

/** Bars stand for tabs, and slashes between spaces for line ends. */
const tsv = (text) =>
  `${text.replaceAll('|', '\t').replaceAll(' / ', '\n').replaceAll('¦', '|')}\n`;

function read(content, options = {}, name = 't.tsv') {
  const notes = [];
  const table = parseTable(file(name, tsv(content)), { ...options, onNote: (n) => notes.push(n) });
  return { ...table, rows: toRows(table), notes: notes.join('\n') };
}

const rows = [
  [5, 9],
  [1, 3],
];

test.each([
  [
    'cBioPortal',
    'Hugo_Symbol|Entrez_Gene_Id|A|B / TP53|7157|5|9 / |4609|1|3',
    'TP53 4609',
    /'Entrez_Gene_Id'.*keepColumns/,
  ],
  [
    'GISTIC',
    'Gene Symbol|Locus ID|Cytoband|A|B / g|116983|1p36.33|5|9 / h|-12|1p36.33|1|3',
    'g h',
    /'Locus ID', 'Cytoband'/,
  ],
  ['Entrez ids', 'EntrezID|A|B / 7157|5|9 / 4609|1|3', '7157 4609', /named by column 'EntrezID'/],
  [
    'featureCounts',
    '# Program:featureCounts / Geneid|Chr|Start|End|Strand|Length|A|B / g|1;1|100;500|300;900|+;+|602|5|9 / h|2|2000|3500|-|1501|1|3',
    'g h',
    /'Chr', 'Start', 'End', 'Strand', 'Length'/,
  ],
  ['lengths, from R', '|Length|A|B / g|602|5|9 / h|1501|1|3', 'g h', /'Length'/],
  [
    'HTSeq',
    'gene|A|B / g|5|9 / h|1|3 / __no_feature|900|700 / __ambiguous|4|3',
    'g h',
    /summary rows.*'__no_feature'/,
  ],
  [
    'joined STAR files',
    '|A|B / N_unmapped|70|80 / N_noFeature|7|8 / g|5|9 / h|1|3',
    'g h',
    /'N_unmapped'/,
  ],
  ["R's counter", '""|"gene"|"A"|"B" / "1"|"g"|5|9 / "2"|"h"|1|3', 'g h', /named by column 'gene'/],
  ["R's counter, with no corner", '"gene"|"A"|"B" / "1"|"g"|5|9 / "2"|"h"|1|3', 'g h', /'gene'/],
  [
    'a filtered data frame, saved twice',
    '|Unnamed: 0|taxon|A|B / 3|7|g|5|9 / 8|12|h|1|3',
    'g h',
    /'Unnamed: 0'/,
  ],
  ['a counter before ids', '|GeneID|A|B / 0|7157|5|9 / 1|4609|1|3', '7157 4609', /'GeneID'/],
  ['a counter saved as decimals', '|gene|A|B / 1.0|g|5|9 / 2.0|h|1|3', 'g h', /index/],
  ['a counter at the end', 'gene|A|B| / g|5|9|1 / h|1|3|2', 'g h', /left out: 4/],
  ['names at the end', 'A|B|gene / 5|9|g / 1|3|h', 'g h', /'gene'/],
  [
    'a GEO series matrix',
    '!Series_title|"A study" / !Sample_title|"a"|"b" / !series_matrix_table_begin / "ID_REF"|"A"|"B" / 7892501|5|9 / 7892502|1|3 / !series_matrix_table_end',
    '7892501 7892502',
    /'ID_REF'/,
  ],
  [
    'Illumina',
    'ID_REF|A|Detection Pval|B|Detection Pval / g|5|0.1|9|0 / h|1|0.5|3|0.2',
    'g h',
    /'Detection Pval'/,
  ],
  [
    'peaks',
    'chr|start|end|A|B / chr1|10|90|5|9 / chr1|200|350|1|3',
    'chr1:10-90 chr1:200-350',
    /named by column 'chr', 'start', 'end'/,
  ],
  [
    'peaks, from R',
    '|seqnames|start|end|width|strand|A|B / 1|1|10|90|81|*|5|9 / 2|X|20|35|16|*|1|3',
    '1:10-90 X:20-35',
    /'width'/,
  ],
  [
    'named peaks',
    '#chrom|chromStart|chromEnd|name|score|strand|A|B / chr1|10|90|g|0|.|5|9 / chr1|200|350|h|0|.|1|3',
    'g h',
    /'score'/,
  ],
  [
    'biom',
    '# Constructed from biom file / #OTU ID|A|B|taxonomy / 0|5.0|9.0|k__B; p__F; c__ / 1|1.0|3.0|k__B; p__P; c__',
    '0 1',
    /'taxonomy'/,
  ],
  [
    "mothur's count table",
    'Representative_Sequence|total|A|B / g|14|5|9 / h|4|1|3',
    'g h',
    /'total'/,
  ],
  [
    "mothur's shared file",
    'label|Group|numOtus|A|B / 0.03|g|2|5|9 / 0.03|h|2|1|3',
    'g h',
    /samples in rows/,
  ],
  [
    'MetaPhlAn',
    '#mpa_v30 / clade_name|NCBI_tax_id|A|B / k__B|2|5|9 / k__B¦p__F|2¦1239|1|3',
    'k__B k__B|p__F',
    /'NCBI_tax_id'/,
  ],
])('%s', (_, content, names, notes) => {
  const table = read(content);
  expect(table).toMatchObject({ rows, rowNames: names.split(' '), columnNames: ['A', 'B'] });
  expect(table.notes).toMatch(notes);
});

test.each([
  ['bedtools multicov', 'chr1|10|90|5|9 / chr2|10|90|1|3', ['chr1:10-90', 'chr2:10-90']],
  ['BED6', 'chr1|10|90|g|0|+|5|9 / chr2|10|90|h|0|-|1|3', ['g', 'h']],
  ['a counter', '1|g|5|9 / 2|h|1|3', ['g', 'h']],
])('%s, with no header', (_, content, rowNames) => {
  expect(read(content)).toMatchObject({ rows, rowNames, columnNames: ['1', '2'] });
});

test.each([
  [
    'Salmon',
    'Name|Length|EffectiveLength|TPM|NumReads / g|900|750.5|70.1|5.000 / h|400|250.5|30.2|1.000',
  ],
  [
    'kallisto',
    'target_id|length|eff_length|est_counts|tpm / g|900|750.5|5|70.1 / h|400|250.5|1|30.2',
  ],
  [
    'RSEM',
    'gene_id|transcript_id(s)|length|effective_length|expected_count|TPM|FPKM / g|t1,t2|900.5|750.5|5.00|70.1|60.1 / h|t3|400.00|250.5|1.00|30.2|20.2',
  ],
  ['STAR', 'N_unmapped|70|70|70 / N_multimapping|9|9|9 / g|5|2|3 / h|1|0|1'],
  [
    'GDC',
    '# gene-model: GENCODE v36 / gene_id|gene_name|gene_type|unstranded|stranded_first|stranded_second|tpm_unstranded|fpkm_unstranded|fpkm_uq_unstranded / N_unmapped|||70|70|70||| / g|TP53|protein_coding|5|2|3|0.5|0.1|0.2 / h|MYC|protein_coding|1|0|1|0.2|0.1|0.1',
  ],
  [
    'StringTie',
    'Gene ID|Gene Name|Reference|Strand|Start|End|Coverage|FPKM|TPM / g|TP53|1|+|10|90|2.5|3.5|5 / h|-|1|-|100|900|0.5|0.7|1',
  ],
  [
    'Bracken',
    'name|taxonomy_id|taxonomy_lvl|kraken_assigned_reads|added_reads|new_est_reads|fraction_total_reads / g|562|S|3|2|5|0.8 / h|1280|S|1|0|1|0.2',
  ],
  ['Kraken', ' 83.33|5|4|D|2|  g /  16.67|1|1|S1|562|    h'],
  [
    'MetaPhlAn',
    '#mpa_v30 / #SampleID|Metaphlan_Analysis / #clade_name|NCBI_tax_id|relative_abundance|additional_species / g|2|5.0| / h|2¦1239|1.0|k__B,k__C',
  ],
])('one sample from %s', (_, content) => {
  expect(read(content)).toMatchObject({ rows: [[5], [1]], rowNames: ['g', 'h'] });
});

test.each([
  'gene|David|Lipid|BID|ID1|Score|Start / g|1|2|3|4|5|6 / h|6|5|4|3|2|1',
  'flower|length|width|Total / g|1|2|3 / h|6|5|4',
  '|start|end|index / start|0|1|2 / end|1|0|1 / index|2|1|0',
])('data that resembles annotation stays: %s', (content) => {
  const columnNames = content.split(' / ')[0].split('|').slice(1);
  expect(read(content)).toMatchObject({ columnNames, notes: '' });
});

test('an unknown column that dwarfs the others, or looks like ids, is pointed out', () => {
  expect(read('gene|where|A|B / g|71570|5|9 / h|46090|1|3').notes).toMatch(
    /'where' dwarfs.*dropColumns/,
  );
  const body = [4, 9, 2, 7, 5, 3, 8, 6].map((id) => `g${id}|${id}|${id}.5|2.5`).join(' / ');
  expect(read(`gene|code|A|B / ${body}`).notes).toMatch(/'code' looks like ids/);
});

describe('the options', () => {
  const content = 'gene|Entrez_Gene_Id|A|B / g|7157|5|9 / h|4609|1|3';
  test.each([
    [{ dropColumns: ['A'] }, 'g h', 'B'],
    [{ dropColumns: [4] }, 'g h', 'A'],
    [{ nameColumn: 'Entrez_Gene_Id' }, '7157 4609', 'A B'],
    [{ nameColumn: '2' }, '7157 4609', 'A B'],
    [{ keepColumns: ['Entrez_Gene_Id'] }, 'g h', 'Entrez_Gene_Id A B'],
    [{ rowNames: true }, 'g h', 'A B'],
  ])('%j', (options, rowNames, columnNames) => {
    expect(read(content, options)).toMatchObject({
      rowNames: rowNames.split(' '),
      columnNames: columnNames.split(' '),
    });
  });

  test('a counter does not become a sample when another column is named', () => {
    expect(read('|code|A|B / 4|70|5|9 / 2|46|1|3', { nameColumn: 'code' }).rows).toEqual(rows);
  });

  test('another measure takes the place of the first', () => {
    const star = 'N_unmapped|7|7|7 / g|5|2|3 / h|1|0|1';
    expect(read(star, { keepColumns: ['stranded_second'] }).rows).toEqual([[3], [1]]);
  });

  test('GCT takes them', () => {
    const gct = '#1.2 / 2|2 / Name|Description|A|B / E1|g|5|9 / E2|h|1|3';
    expect(read(gct, { nameColumn: 'Description', dropColumns: ['A'] })).toMatchObject({
      rowNames: ['g', 'h'],
      rows: [[9], [3]],
    });
  });

  test('formats with no column of names drop columns too', () => {
    const binary = Object.entries(tables).filter(([name]) => /mtx|npy/.test(name));
    for (const input of [filesOf(tenX), ...binary.map(([name, content]) => file(name, content))]) {
      expect(toRows(parseTable(input, { dropColumns: [2] }))).toEqual([
        [1, 3],
        [4, 0],
      ]);
    }
  });

  test('mistakes are refused', () => {
    expect(() => read(content, { dropColumns: ['C'] })).toThrow(/no column 'C'.*'gene', 'Entrez/);
    expect(() => read(content, { dropColumns: 'A' })).toThrow(/dropColumns must be an array/);
    expect(() => read(content, { nameColumn: 0 })).toThrow(/nameColumn must be/);
  });

  test('any columns can be dropped, under any delimiter', () => {
    const all = ['A', 'B', 'C', 'D', 'E'];
    const line = (name, from) => [name, ...all.map((_, j) => from + j)];
    fc.assert(
      fc.property(
        fc.subarray(all, { maxLength: 4 }),
        fc.constantFrom(',', '\t', ' ', '  '),
        (dropColumns, mark) => {
          const text = [['gene', ...all], line('g', 10), line('h', 20)]
            .map((cells) => cells.join(mark))
            .join('\n');
          const kept = [...all.keys()].filter((j) => !dropColumns.includes(all[j]));
          expect(read(text, { dropColumns }).rows).toEqual(
            [10, 20].map((from) => kept.map((j) => from + j)),
          );
        },
      ),
      { seed: 1 },
    );
  });
});

describe('coordinates', () => {
  const pointsOf = (name, content, options) =>
    toRows(parseShapes(file(name, tsv(content)), options)[0].points);

  test.each([
    ['a.xyz', '0 0 1 255 0 0 / 2 3.5 0 0 255 0'],
    ['a.xyz', '0 0 1 0.6 0.8 0  / 2 3.5 0 0 1 0 '],
    ['a.xyz', '2 / energy = -76.4 / O 0 0 1 / H 2 3.5 0'],
    ['a.pts', '1 / 0 0 1 -1200 255 0 0 / 1 / 2 3.5 0 -900 0 255 0'],
    ['a.csv', 'x,y,z,intensity / 0,0,1,120 / 2,3.5,0,30'],
    ['a.csv', 'id,time,X (m),Y (m),Z (m) / 1,50,0,0,1 / 2,60,2,3.5,0'],
    ['a.csv', '"Normals:0","Points:0","Points:1","Points:2" / 1,0,0,1 / 0,2,3.5,0'],
    ['a.txt', '//X Y Z R G B Scalar_field / 2 / 0 0 1 255 0 0 7 / 2 3.5 0 0 255 0 8'],
    ['a.asc', '//X,Y,Z,Nx,Ny,Nz / 0,0,1,0,0,1 / 2,3.5,0,0,1,0'],
  ])('%s holding %j', (name, content) => {
    expect(pointsOf(name, content)).toEqual([
      [0, 0, 1],
      [2, 3.5, 0],
    ]);
  });

  test.each(['', 'x,y,z,w / ', 'x1,x2,x3,y / ', 'x,y,age,income / ', 'length,width,size,score / '])(
    'a table headed %j keeps all its columns',
    (header) => {
      expect(pointsOf('a.csv', `${header}0.5,2,3,4 / 5,6,7,8`)).toEqual([
        [0.5, 2, 3, 4],
        [5, 6, 7, 8],
      ]);
    },
  );

  test.each(['', 'id'])('numbers under %j name the points', (corner) => {
    const [{ points }] = parseShapes(file('a.csv', `${corner},x,y,z\n7,0,0,1\n4,2,3,0\n`));
    expect(points).toMatchObject({ rowNames: ['7', '4'], columnNames: ['x', 'y', 'z'] });
  });

  test('a further coordinate can be kept', () => {
    expect(pointsOf('a.xyz', '0 0 1 7 9 / 2 3 0 8 9', { keepColumns: [4] })).toEqual([
      [0, 0, 1, 7],
      [2, 3, 0, 8],
    ]);
  });
});
