// Programs written against release 0.1.0. Never edit them: later releases must run them as they are.
// Each gets the package's entry points and a scratch folder, and returns what a user would look at.
// A fit may get better, so its programs return what must stay true of it, not its weights.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const wave = (n, seed) => Array.from({ length: n }, (_, i) => Math.sin(seed * (i + 1) ** 1.3));
const matrix = (n, m, seed) => Array.from({ length: n }, (_, i) => wave(m, seed + 0.37 * i));
const positive = (rows) => rows.map((row) => row.map((value) => value + 1.25));
const file = (name, text) => ({ name, bytes: new TextEncoder().encode(text) });
const x = [0.3, -1.2, 2, 0.7];
const batch = matrix(2, 6, 1);
const weights = [1, 2, 3, 1, 2, 3];
const counts = Array.from({ length: 12 }, (_, i) =>
  Array.from({ length: 15 }, (_, j) => (1 + (i % 4)) * (1 + (j % 5)) + (1 + i) * (1 + (j % 3))),
);
const triangle = [0, 1, 3].map((p) => [0, 1, 3].map((q) => Math.abs(p - q)));
const pair = { cost: [0, 2].map((p) => [p, 2 - p]), weights: [0.25, 0.75] };
const tetrahedron = 'OFF\n4 4 0\n0 0 0\n1 0 0\n0 2 0\n0 0 3\n3 0 1 2\n3 0 1 3\n3 0 2 3\n3 1 2 3\n';

function nameOfError(run) {
  try {
    run();
  } catch (error) {
    return error.name;
  }
}

export const programs = {
  'sorts and ranks': ({ ot }) => [
    ot.softSort(x),
    ot.softSort(batch, { epsilon: 0.05, descending: true, numTargets: 3, weights }),
    ot.softSort(new Float32Array(x), { epsilon: 0 }),
    ot.softRank(batch, { axis: 0, epsilon: 0.1, squash: 'none' }),
    ot.softRank(batch, { descending: true, numTargets: 4, tolerance: 1e-6, maxIterations: 50 }),
    ot.softRank(batch, { weights, squash: (slices) => slices.sigmoid() }),
    ot.softRank([2, 1, 2], { epsilon: 0 }),
    ot.softSortBy(matrix(4, 2, 3), x, { epsilon: 0.05, descending: true }),
  ],

  'quantiles and the top k': ({ ot }) => [
    ot.softQuantile(batch, [0.9, 0.25], { epsilon: 0.05 }),
    ot.softQuantile(x, 0.5, { epsilon: 0 }),
    ot.softTopK(batch, 2, { epsilon: 0.05 }),
    ot.softTopKMask(x, 2, { epsilon: 0.1 }),
    ot.softQuantize(batch, 3, { epsilon: 0.05 }),
    ot.softQuantileNormalize(x, [0, 1, 10], { targetWeights: [2, 5, 3], epsilon: 0.05 }),
    ot.softTransport(x, { targetWeights: [1, 3], epsilon: 0.1 }).plan,
    Object.keys(ot.softTransport(x, { numTargets: 2 })),
  ],

  'gradients on the line': ({ tf, ot }) =>
    tf.grads((values, quantiles, a, b) =>
      ot.softQuantileNormalize(values, quantiles, { weights: a, targetWeights: b, epsilon: 0.05 }),
    )(
      [x, [0, 1, 10], [1, 2, 3, 4], [2, 5, 3]].map((v) => tf.tensor(v)),
      tf.tensor([1, 0, -1, 2]),
    ),

  'transport with any cost': ({ tf, ot }) => {
    const cost = tf.tensor(positive(matrix(3, 4, 2)));
    const options = { weights: [1, 2, 3], targetWeights: [4, 3, 2, 1], epsilon: 0.2 };
    const { marginalError, ...result } = ot.sinkhorn(cost, { ...options, maxIterations: 100 });
    const divergence = (points) => ot.sinkhornDivergence(points, matrix(4, 2, 5), options);
    return [
      result,
      marginalError.arraySync() < 1e-5,
      ot.sinkhorn(tf.stack([cost, cost.square()]), { tolerance: 1e-6 }).value,
      tf.grad((c) => ot.sinkhorn(c, options).transportCost)(cost),
      tf.valueAndGrad(divergence)(tf.tensor(matrix(3, 2, 4))),
    ];
  },

  'the choice of kernels': ({ ot }) => {
    ot.setKernels('portable');
    const results = [ot.getKernels(), ot.softRank(x)];
    ot.setKernels('auto');
    return [...results, ot.getKernels()];
  },

  'layers in a model': async ({ tf, ot: { layers, losses } }) => {
    const model = tf.sequential({
      layers: [
        layers.quantileBatchNormalization({ inputShape: [6], numQuantiles: 4, momentum: 0.9 }),
        layers.softQuantileNormalization({ numQuantiles: 3, epsilon: 0.05, squash: 'logistic' }),
      ],
    });
    model.compile({ optimizer: tf.train.sgd(0.1), loss: losses.spearman });
    const [inputs, labels] = [1, 2].map((seed) => tf.tensor(matrix(8, 6, seed)));
    const { history } = await model.fit(inputs, labels, { epochs: 2, shuffle: false, verbose: 0 });
    const plain = [
      layers.softSort({ numTargets: 3, descending: true }),
      layers.softRank({ axis: 1, tolerance: 1e-6, maxIterations: 50 }),
      layers.softTopK({ k: 2 }),
      layers.softQuantile({ levels: [0.25, 0.5], epsilon: 0.05 }),
    ];
    return [
      history.loss,
      model.predict(tf.tensor(batch)),
      model.layers[1].quantiles(),
      plain.map((layer) => [layer.getClassName(), layer.apply(tf.tensor(batch))]),
    ];
  },

  losses: ({ ot: { losses } }) => [
    losses.generalizedKL([[1, 0, NaN, 4]], [[2, 1, 5, 3]]),
    losses.spearman(batch, matrix(2, 6, 2), { epsilon: 0.05, numTargets: 4 }),
  ],

  'fits, saves and loads': async ({ ot, node, folder }) => {
    const maps = { numQuantiles: 6, epsilon: 0.02, penalty: 1 };
    const models = [
      new ot.NMF({ rank: 2, loss: 'frobenius', seed: 3 }),
      new ot.QMF({ rank: 2, loss: 'kl', ...maps }),
      new ot.QMFQ({ rank: 2, innerIterations: 5, ...maps }),
    ];
    const results = [];
    for (const model of models) {
      const epochs = [];
      const { history } = await model.fit(counts, {
        epochs: 3,
        batchSize: 6,
        learningRate: 0.02,
        validationFraction: 0.1,
        patience: 5,
        signal: new AbortController().signal,
        callbacks: { onEpochEnd: (epoch, logs) => void epochs.push([epoch, Object.keys(logs)]) },
      });
      await model.fit({ values: counts.flat(), shape: [12, 15] });
      model.metadata = { study: 'toy' };
      await model.save(node.fileHandler(folder));
      const copy = await ot.loadModel(node.fileHandler(folder));
      const { u, v } = copy.factors();
      const placed = await copy.transform(counts.map((row) => row.slice(0, 4)));
      const { kind, rank, loss, seed } = copy.settings;
      results.push({
        epochs,
        logged: [history.loss.length, history.val_loss.length],
        fitsWell: (await copy.evaluate(counts)) < 0.1,
        sameClass: copy instanceof model.constructor,
        settings: [kind, rank, loss, seed, copy.shape, copy.metadata],
        shapes: [u, v, copy.reconstruct([0, 5]), copy.inverseTransform(placed)].map((t) => t.shape),
        quantiles: [copy.quantiles?.().values.shape, copy.deflatingQuantiles?.().weights.shape],
        inputs: copy.network.inputs.length,
      });
      model.dispose();
    }
    return results;
  },

  'a fit that a callback stops': async ({ ot }) => {
    const model = new ot.QMF({ rank: 1 });
    const onEpochEnd = (epoch) => void (model.stopTraining = epoch === 1);
    return (await model.fit(counts, { epochs: 9, callbacks: [{ onEpochEnd }] })).epoch;
  },

  spaces: ({ ot, spaces }) => {
    const edges = [...'abcd'].map((node, k) => [node, 'bcab'[k], k + 1]);
    const mesh = { vertices: matrix(4, 3, 1), triangles: [0, 1, 2, 1, 2, 3] };
    return [
      spaces.fromPoints(matrix(6, 2, 1), { metric: 'manhattan', size: 3, seed: 1, weights }),
      ot.spaces.fromPoints(matrix(5, 3, 2), { metric: 'cosine', size: 2, sampling: 'random' }),
      spaces.fromGraph(edges, { disconnected: 'error' }),
      spaces.fromGraph(edges, { weighted: false }).cost,
      spaces.fromMesh(mesh),
      spaces.degrees(edges),
      spaces.clusteringCoefficients(edges),
    ];
  },

  'anchor distances as numbers': async ({ sweep, node }) => {
    const withoutError = ({ marginalError, ...rest }) => [rest, marginalError < 1e-5];
    const samples = (seed) => [4, 5, 6, 7].map((n) => wave(n, seed).map((value) => value * seed));
    const all = [triangle, pair, sweep.prepare(positive(matrix(4, 4, 1)))];
    return [
      [{}, { p: 2 }, { robust: true }].map((options) => sweep.anchorEnergy(all[2], pair, options)),
      sweep.anchorEnergyPlan(triangle, pair, { points: [2, 0] }),
      withoutError(sweep.anchorWasserstein(triangle, pair, { p: 2, epsilon: 0.5 })),
      withoutError(sweep.gromovWasserstein(triangle, pair, { epsilon: 5, tolerance: 1e-7 })),
      sweep.pairwiseAnchorEnergy(all),
      await node.pairwiseDistances(all, { distance: 'aw', epsilon: 0.1, threads: 1 }),
      sweep.energyDistance(samples(1), [{ values: [0, 1], weights: [1, 3] }], { p: 2 }),
      sweep.energyTest(samples(1), samples(3), { permutations: 99, seed: 1 }),
    ];
  },

  'anchor distances as tensors': async ({ tf, ot }) => {
    const cost = tf.tensor(triangle);
    const options = { size: 3, dimensions: 2, distance: 'aw', p: 2, iterations: 60, seed: 1 };
    const { points, loss } = await ot.anchorBarycenter([triangle, pair], options);
    return [
      tf.valueAndGrad((c) => ot.anchorEnergy(c, pair))(cost),
      ot.anchorEnergyPlan(cost, pair),
      tf.valueAndGrad((c) => ot.anchorWasserstein(c, pair, { epsilon: 0.5 }).value)(cost),
      ot.gromovWasserstein(cost, pair, { epsilon: 5, tolerance: 1e-7 }).transportCost,
      [points.shape, loss],
    ];
  },

  files: async ({ formats, node, folder }) => {
    const files = {
      'table.csv': 'title\ngene;S1;S2\nMYC;1,5;NA\nTP53;3;4\n',
      'shape.off': tetrahedron,
      'path.edges': 'a b 2\nb c 3\n',
    };
    for (const name in files) writeFileSync(join(folder, name), files[name]);
    const options = { delimiter: ';', decimal: ',', header: true, rowNames: true, skipLines: 1 };
    const sparse = '%%MatrixMarket matrix coordinate real general\n2 3 2\n1 3 5\n2 1 7\n';
    const table = formats.parseTable(file('counts.mtx', sparse));
    return [
      await node.readTable(join(folder, 'table.csv'), { ...options, encoding: 'utf-8' }),
      await node.readMesh(join(folder, 'shape.off')),
      await node.readGraphs(join(folder, 'path.edges')),
      [formats.isSparse(table), table.values, table.columnIndices, table.rowPointers],
      formats.parseMesh(file('shape.off', tetrahedron)).triangles,
      formats.parseGraphs(file('path.edges', files['path.edges']))[0].nodes,
      formats.parseShapes(file('cloud.csv', '1,2\n3,4\n5,7\n'), { kind: 'points' })[0].kind,
      formats.limits.entries >= 250_000_000,
    ];
  },

  errors: ({ ot, formats }) =>
    [
      () => ot.softSort([1, NaN]),
      () => ot.softSort(x, { epsilom: 1 }),
      () => ot.softTopK(x, 5),
      () => ot.sinkhorn([[0, 1]], { weights: [-1] }),
      () => new ot.NMF({ rank: 0 }),
      () => new ot.NMF({ rank: 1 }).factors(),
      () => formats.parseTable(file('table.csv', 'gene,a,b\nMYC,1,2\nTP53,3,high\nEGFR,5,6\n')),
    ].map(nameOfError),
};

/** Calls of the command, in order, in a folder that holds `commandFiles`. */
export const commandLines = [
  'factorize counts.csv -k 1,2 --model qmfq --loss kl --num-quantiles 4 --epsilon 0.05 --penalty 1 --inner-iterations 3 --log --top-features 8 --epochs 3 --validation-fraction 0.2 --patience 2 --batch-size 4 --learning-rate 0.02 --seed 1 --backend cpu -o fit -f --json',
  'transform fit counts.csv --no-transpose --delimiter , --decimal . --encoding utf-8 --header --row-names --skip-lines 0 --json',
  'compare shape.off path.edges cloud.xyz --points 4 --seed 1 --threads 1 --neighbours 1 --out distances --force --json',
  'compare path.edges cloud.xyz --distance aw --epsilon 0.1 --unweighted --metric manhattan --json',
  'match path.edges cloud.xyz --distance ae --json',
];

export const commandFiles = {
  'counts.csv': [
    ['gene', ...counts[0].map((_, j) => `S${j}`)],
    ...counts.map((row, i) => [`G${i}`, ...row]),
  ].join('\n'),
  'shape.off': tetrahedron,
  'path.edges': 'a b 2\nb c 3\nc d 7\n',
  'cloud.xyz': '0 0 0\n2 0 0\n2 3 0\n2 3 7.5\n',
};
