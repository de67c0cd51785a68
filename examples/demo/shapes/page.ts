import { showCode } from '../site/dom.js';
import { connect } from '../site/engine.js';
import { startMatching } from './matching.js';
import { startRetrieval } from './retrieval.js';
import type { ShapesWorker } from './worker.js';

const worker = connect<ShapesWorker>('shapes', () => update());
const update: () => Promise<void> = startRetrieval(worker);
startMatching(worker);

showCode(
  '#shapes-code',
  `import { anchorEnergy, spaces } from 'tfjs-ot';

// Each mesh is { vertices, triangles }.
const [a, b] = meshes.map((mesh) => spaces.fromMesh(mesh, { size: 64 }));
anchorEnergy(a, b).print();
anchorEnergy(a, b, { robust: true }).print();`,
);
showCode(
  '#graphs-code',
  `import { anchorEnergyPlan, spaces } from 'tfjs-ot';

// Each graph is a list of edges, such as [[0, 1], [1, 2]].
const [a, b] = graphs.map((edges) => spaces.fromGraph(edges));
anchorEnergyPlan(a, b).print(); // row i holds the matches of a.nodes[i]`,
);
