// A name that has been released stays for good, so each one is listed here by hand.
import * as ot from 'tfjs-ot';
import * as core from 'tfjs-ot/core';
import * as formats from 'tfjs-ot/formats';
import * as node from 'tfjs-ot/node';
import * as spaces from 'tfjs-ot/spaces';
import * as sweep from 'tfjs-ot/sweep';

const OPS = `anchorBarycenter anchorEnergy anchorEnergyPlan anchorWasserstein assignment getKernels
  gromovWasserstein setKernels sinkhorn sinkhornDivergence slicedWasserstein softQuantile softQuantileNormalize
  softQuantize softRank softSort softSortBy softTopK softTopKMask softTransport
  transportMap`;
const SPACES = 'clusteringCoefficients degrees fromGraph fromMesh fromPoints';

test.each([
  ['tfjs-ot/core', core, OPS],
  ['tfjs-ot', ot, `${OPS} NMF QMF QMFQ layers loadModel losses spaces`],
  [
    'layers',
    ot.layers,
    'quantileBatchNormalization softQuantile softQuantileNormalization softRank softSort softTopK',
  ],
  ['losses', ot.losses, 'generalizedKL spearman'],
  ['spaces', ot.spaces, SPACES],
  ['tfjs-ot/spaces', spaces, SPACES],
  [
    'tfjs-ot/sweep',
    sweep,
    `anchorEmbedding anchorEnergy anchorEnergyPlan anchorWasserstein assignment energyDistance
     energyTest gromovWasserstein nearestSpaces pairwiseAnchorEnergy prepare`,
  ],
  [
    'tfjs-ot/formats',
    formats,
    `FormatError isSparse limits parseGraphs parseGraphsAsync parseMesh parseShapes parseShapesAsync
      parseTable parseTableAsync`,
  ],
  ['tfjs-ot/node', node, 'fileHandler pairwiseDistances readGraphs readMesh readTable'],
])('the public names of %s', (_, entry, names) => {
  expect(Object.keys(entry).sort()).toEqual(names.split(/\s+/).sort());
});
