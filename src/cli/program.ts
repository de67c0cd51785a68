// The commands and their flags. Each loads its code when it runs, so that --help is quick.
import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { TABLE_KINDS } from '../formats/types.js';
import { MAX_POINTS } from '../sweep/space/input.js';
import { BACKENDS, startBackend } from './backend.js';
import {
  checkStudyFlags,
  countOption,
  numberIn,
  numberOption,
  outputOptions,
  readOptions,
  seedOption,
} from './flags.js';
import { TOP_BY } from './tables/top-features.js';

const READING = 'Reading text (each is told from the file unless given):';

const EXAMPLES = {
  factorize: [
    'counts.csv --out results',
    'counts.csv --model auto --normalize depth --out results',
    'genes.tsv mirna.tsv --rank 2,5,10 --log --out results',
    'pbmc-10x/ --rank 8 --model nmf --top-features 2000 --out results',
  ],
  transform: ['results new-patients.csv --out placed', 'results genes.tsv mirna.tsv > samples.csv'],
  compare: [
    'meshes/ --points 100 --out results',
    'a.edges b.edges --distance gw',
    'graphs/ --nearest-only --neighbours 10 --out results',
    'real-graphs/ generated-graphs/ --test',
  ],
  embed: ['meshes/ --points 100 --out vectors', 'new-meshes/ --grid vectors --out new-vectors'],
  match: [
    'old.edges new.edges',
    'cat0.off cat1.off --all-points --out results',
    'cat0.off cat1.off --landmarks 12=340,7=95',
  ],
};
type Name = keyof typeof EXAMPLES;

function examples(calls: string[]): string {
  return `\nExamples:\n${calls.map((call) => `  tfjs-ot ${call}`).join('\n')}`;
}

function define(
  program: Command,
  name: Name,
  description: string,
  groups: Record<string, Option[]>,
): Command {
  const command = program.command(name).description(description);
  for (const [heading, options] of Object.entries({ ...groups, [READING]: readOptions() })) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command.addHelpText('after', examples(EXAMPLES[name].map((call) => `${name} ${call}`)));
}

function backendOption(): Option {
  return new Option('--backend <name>', 'the tf.js backend')
    .choices(Object.keys(BACKENDS))
    .default('cpu');
}

function threadsOption(): Option {
  return countOption('--threads <n>', 'threads to use (default: all cores)', 1, 1024);
}

function labelOptions(items: string): Option[] {
  return [
    new Option(
      '--labels <file>',
      `a table of the ${items}' names and classes, to colour and score them by`,
    ),
    new Option(
      '--label-column <name>',
      'its column of classes, by heading or number (default: the likeliest)',
    ),
  ];
}

function defineFactorize(program: Command): void {
  const rank = numberIn({ integer: true, min: 1, max: 1000 });
  const ranks = (text: string): number[] =>
    [...new Set(text.split(',').map(rank))].sort((a, b) => a - b);
  define(program, 'factorize', 'find the factors of tables of features × samples', {
    'Model:': [
      new Option(
        '-k, --rank <k[,k...]>',
        'the number of factors; of several, the best on held-out entries is kept (default: from the data)',
      ).argParser(ranks),
      new Option('--model <name>', 'auto saves the better of qmf and nmf on held-out entries')
        .choices(['qmf', 'qmfq', 'nmf', 'auto'])
        .default('qmf'),
      new Option('--loss <name>', 'frobenius takes negative entries')
        .choices(['kl', 'frobenius'])
        .default('kl'),
      countOption('--num-quantiles <m>', 'quantiles that each feature learns', 2, 1000),
      numberOption('--epsilon <e>', 'smoothing; lower fits closer and overfits sooner', {
        min: 1e-4,
      }),
      numberOption(
        '--penalty <p>',
        "how strongly the maps are held near their start; 0 is the paper's unregularised fit",
        {
          min: 0,
        },
      ),
      countOption('--inner-iterations <n>', 'updates that each step of qmfq unrolls', 1, 1000),
    ],
    'Data:': [
      new Option('--normalize <by>', 'scale each sample to the same total, before --log').choices([
        'depth',
      ]),
      new Option('--log', 'fit log2(1 + x)'),
      new Option('--transpose', 'the files have samples in rows'),
      countOption('--top-features <n>', 'keep the features of highest variance, or of --top-by'),
      new Option(
        '--top-by <score>',
        'on counts, dispersion allows for the mean (default: variance)',
      ).choices(TOP_BY),
    ],
    'Classes:': labelOptions('samples'),
    'Training:': [
      countOption('--epochs <n>', 'passes over the data (default: as many as help)'),
      numberOption(
        '--validation-fraction <f>',
        'the share of entries held out in a trial fit; 0 skips it',
        {
          min: 0,
          below: 1,
        },
      ).default(0.1),
      countOption(
        '--patience <n>',
        'stop at the lowest held-out loss, after waiting so many epochs',
      ),
      countOption('--batch-size <n>', 'features in each step'),
      numberOption('--learning-rate <r>', "Adam's step size", { above: 0 }),
      seedOption(),
      threadsOption(),
      backendOption(),
    ],
    'Output:': outputOptions(
      'the folder for features.csv, samples.csv, model/ and report.html',
      true,
    ),
  })
    .argument(
      '<table...>',
      'CSV, TSV, GCT, .xlsx, .h5ad, .mtx, .npy or 10x data, stacked by sample name',
    )
    .action(async (paths, flags) => {
      checkStudyFlags(flags);
      await startBackend(flags.backend);
      await (await import('./commands/factorize.js')).factorize(paths, flags);
    });
}

function defineTransform(program: Command): void {
  define(program, 'transform', 'place new samples in a saved model', {
    'Options:': [
      new Option('--transpose', 'the files have samples in rows (default: as in the fit)'),
      new Option('--no-transpose', 'the files have samples in columns'),
      backendOption(),
    ],
    'Output:': outputOptions('the folder for samples.csv (default: print it)'),
  })
    .argument('<model>', "the --out folder of factorize, or the demo's zip")
    .argument('<table...>', 'the new samples, on the scale of the files that were fitted')
    .action(async (model, paths, flags) => {
      await startBackend(flags.backend);
      await (await import('./commands/transform.js')).transform(model, paths, flags);
    });
}

function pointsOption(note = ''): Option {
  return countOption('--points <n>', `the most points to keep of each shape${note}`, 1, MAX_POINTS);
}

function spaceOptions(
  distance = 'ae',
  points = pointsOption().default(256),
): Record<string, Option[]> {
  return {
    'Distance:': [
      new Option('--distance <name>', 'anchor energy, anchor Wasserstein or Gromov–Wasserstein')
        .choices(['ae', 'aw', 'gw'])
        .default(distance),
      new Option('--robust', 'use the ranks of distances, which ignores scale'),
      numberOption(
        '--epsilon <e>',
        'the smoothing of aw and gw; 0 is exact (default: from the costs)',
        {
          min: 0,
        },
      ),
      points,
      seedOption(),
    ],
    'Data:': [
      new Option('--kind <kind>', 'what the tables hold (default: told from each)').choices(
        TABLE_KINDS,
      ),
      new Option('--metric <name>', 'the distance between coordinates')
        .choices(['euclidean', 'manhattan', 'cosine', 'correlation'])
        .default('euclidean'),
      new Option('--transpose', 'coordinates have points in columns'),
      new Option('--log', 'take log2(1 + x) of coordinates'),
      new Option('--unweighted', 'count hops, where edge weights are not lengths'),
    ],
  };
}

function defineCompare(program: Command): void {
  const unusedByTest = ['distance', 'robust', 'epsilon', 'points', 'neighbours', 'nearestOnly'];
  define(program, 'compare', 'measure the distances between meshes, graphs or point clouds', {
    ...spaceOptions(),
    'Classes:': labelOptions('shapes').map((option) => option.conflicts('test')),
    'Two-sample test:': [
      new Option('--test', 'test whether two collections of graphs differ').conflicts(unusedByTest),
      countOption('--permutations <n>', 'the smallest p-value is 1 / (n + 1)').default(999),
    ],
    'Output:': [
      ...outputOptions(
        'the folder for distances.csv, neighbours.csv and report.html (default: print the distances)',
      ),
      countOption('--neighbours <k>', 'nearest neighbours to list').default(5),
      new Option('--nearest-only', 'find the same neighbours without measuring all pairs'),
    ],
    'Options:': [threadsOption()],
  })
    .argument(
      '<file...>',
      'meshes, edge lists, tables of coordinates or distances, or folders of them',
    )
    .action(async (paths, flags) => {
      if (flags.test) await (await import('./commands/two-sample.js')).twoSample(paths, flags);
      else await (await import('./commands/compare.js')).compare(paths, flags);
    });
}

function defineEmbed(program: Command): void {
  const shared = spaceOptions();
  define(program, 'embed', 'turn shapes into vectors, for a vector database', {
    ...shared,
    'Distance:': [
      ...shared['Distance:'].filter((option) => !['distance', 'epsilon'].includes(option.name())),
      new Option('--grid <path>', 'embed as an earlier run did: its grid.json, or its folder'),
    ],
    'Output:': outputOptions('the folder for vectors.csv and grid.json', true),
    'Options:': [threadsOption()],
  })
    .argument(
      '<file...>',
      'meshes, edge lists, tables of coordinates or distances, or folders of them',
    )
    .action(async (paths, flags, command: Command) => {
      const isTyped = (flag: string): boolean => command.getOptionValueSource(flag) === 'cli';
      const { embed } = await import('./commands/embed.js');
      await embed(paths, { ...flags, distance: 'ae' }, isTyped);
    });
}

function defineMatch(program: Command): void {
  define(program, 'match', 'pair each point or node of one shape with one of another', {
    ...spaceOptions('gw', pointsOption(' (default: 1000; for gw, 500 if both have more)')),
    'Matching:': [
      new Option(
        '--landmarks <pairs>',
        'points known to match, as 12=340,7=95, or a file with two on each line',
      ),
      new Option('--all-points', 'match every vertex or point, and not only the sampled ones'),
    ],
    'Output:': outputOptions(
      'the folder for matches.csv and report.html (default: print the matches)',
    ),
  })
    .argument('<a>', 'a mesh, an edge list, or a table of coordinates or distances')
    .argument('<b>', 'another')
    .action(async (a, b, flags) => (await import('./commands/match.js')).match([a, b], flags));
}

export function createProgram(): Command {
  const firsts = Object.entries(EXAMPLES).map(([name, [call]]) => `${name} ${call}`);
  const program = new Command('tfjs-ot')
    .description('Factorise tables, and compare or match shapes and graphs, by optimal transport.')
    .version(createRequire(import.meta.url)('tfjs-ot/package.json').version)
    .showHelpAfterError('(add --help for the options and examples)')
    .addHelpText('after', examples(firsts))
    .exitOverride();
  for (const add of [defineFactorize, defineTransform, defineCompare, defineEmbed, defineMatch])
    add(program);
  return program;
}
