// What the two-sample tests of `compare --test` come to, in a sentence.
import { sum } from '../../numeric/vectors.js';
import type { EnergyTestResult } from '../../sweep/index.js';
import { counted } from '../format.js';

export interface Measured {
  /** By collection, graph and node. */
  samples: number[][][];
  test: EnergyTestResult & { measure: string };
}

/** For all the tests together: each gets an equal part, by Bonferroni's rule. */
const LEVEL = 0.05;

const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

function meanOverGraphs(graphs: number[][]): number {
  return sum(graphs.map((nodes) => sum(nodes) / nodes.length || 0)) / graphs.length;
}

export function testVerdict(names: string[], measured: Measured[], permutations: number): string {
  const level = LEVEL / measured.length;
  const both = names.join(' and ');
  if (1 / (permutations + 1) > level) {
    return `No verdict on ${both}: ${counted(permutations, 'permutation')} cannot show a difference. Raise --permutations.`;
  }
  const differs = ({ test }: Measured): boolean => test.pValue <= level;
  const describe = (one: Measured): string => {
    const means = one.samples.map((graphs) => rounded(meanOverGraphs(graphs), 3)).join(' against ');
    return `${one.test.measure} (${differs(one) ? `mean ${means}, ` : ''}p = ${rounded(one.test.pValue, 2)})`;
  };
  const found = measured.filter(differs).map(describe).join(' and in ');
  const others = measured
    .filter((one) => !differs(one))
    .map(describe)
    .join(' or in ');
  if (!found) return `No difference was found between ${both}, in ${others}.`;
  return `${both} differ in ${found}${others && `, but not detectably in ${others}`}.`;
}
