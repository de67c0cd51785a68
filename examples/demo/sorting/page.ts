import { chosen, coalesce, fillOptions, find, showCode } from '../site/dom.js';
import { connect, showReading } from '../site/engine.js';
import { figure } from '../site/figure.js';
import * as charts from './charts.js';
import { createPlayground } from './playground.js';
import { NAMES, type Operator, type Probe, type Problem } from './problem.js';
import type { SortingWorker } from './worker.js';

const FIRST_PROBED = NAMES.indexOf('c');
const CALLS: Record<Operator, string> = {
  sorted: 'softSort(x, { epsilon })',
  ranks: 'softRank(x, { epsilon })',
  normalized: 'softQuantileNormalize(x, quantiles, { epsilon })',
};

function code({ values, quantiles, epsilon }: Problem, { operator, output }: Probe): string {
  return `import * as tf from '@tensorflow/tfjs';
import { softQuantileNormalize, softRank, softSort, softTransport } from 'tfjs-ot';

const x = tf.tensor([${values.join(', ')}]);
const quantiles = [${quantiles.join(', ')}];
const epsilon = ${epsilon};

softTransport(x, { epsilon }).plan.print();
${Object.values(CALLS).join('.print();\n')}.print();
tf.grad((x) => ${CALLS[operator]}.slice(${output}, 1))(x).print();`;
}

const outputSelect = find<HTMLSelectElement>('#probe-output');
const inputSelect = find<HTMLSelectElement>('#probe-input');
const figures = [
  figure('#plan', charts.drawPlan),
  figure('#sorted', charts.drawSorted),
  figure('#ranks', charts.drawRanks),
  figure('#normalized', charts.drawNormalized),
  figure('#gradient', charts.drawGradient),
  figure('#response', charts.drawResponse),
];

const update = coalesce(async () => {
  const problem = structuredClone(playground.problem);
  const probe: Probe = {
    operator: chosen('operator'),
    output: outputSelect.selectedIndex,
    input: inputSelect.selectedIndex,
  };
  const result = await worker.compare(problem, probe);
  playground.showTransport({ ...problem, ...result.soft });
  for (const show of figures) show({ ...problem, ...result, probe });
  showCode('#code', code(problem, probe));
  showReading(result);
});
const playground = createPlayground(update);
const worker = connect<SortingWorker>('sorting', update);

fillOptions(inputSelect, NAMES, FIRST_PROBED);
fillOptions(outputSelect, charts.outputNames(chosen('operator')), FIRST_PROBED);
find('#probe').addEventListener('change', () => {
  fillOptions(outputSelect, charts.outputNames(chosen('operator')), outputSelect.selectedIndex);
  update();
});
