import * as Plot from '@observablehq/plot';
import { unnamed } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import type { Recipe } from '../tables/load.js';
import { denseRow, rowVariances } from '../tables/prepare.js';
import type { Study } from '../tables/study.js';
import { describeData, verdict, warning } from '../tables/summary.js';
import { figure, formatTick, GREY, grid, legend, plot, quantileCurve } from './figures.js';
import { heatMap } from './heat-map.js';
import { html, page, section, type Markup } from './html.js';
import { colourOf, lossSection } from './losses.js';

interface Results {
  table: Table;
  recipe: Recipe;
  study: Study;
  u: number[][];
  v: number[][];
  shares: number[];
}

interface Ranked {
  feature: number;
  score: number;
}

const TOP_FEATURES = 10;
const QUANTILE_PANELS = 8;

function factorLabels({ shares }: Results): string[] {
  return shares.map((share, k) => `factor ${k + 1}, ${(100 * share).toFixed(1)}%`);
}

function samplesSection(results: Results): Markup {
  const { table, v } = results;
  const scaled = v.map((row) => {
    // The top hundredth may saturate, so that one outlier does not fade its whole row.
    const [, top] = quantileCurve(row).at(row.length > 100 ? -2 : -1)!;
    return row.map((value) => value / (top || 1));
  });
  const leading = v[0].map((_, j) =>
    scaled.reduce((best, row, k) => (row[j] > scaled[best][j] ? k : best), 0),
  );
  const order = [...leading.keys()].sort(
    (a, b) => leading[a] - leading[b] || scaled[leading[b]][b] - scaled[leading[a]][a],
  );
  return section(
    'Samples',
    'How much of each factor is in each sample. Factors are in order of their share of what the model explains. Samples are grouped by their strongest factor, and each row has its own scale. The values are in samples.csv.',
    heatMap({
      rows: factorLabels(results),
      columns: order.map((j) => table.columnNames[j]),
      shade: (k, column) => scaled[k][order[column]],
      ends: ['none', 'most'],
      height: Math.min(26 * v.length, 900),
    }),
  );
}

/**
 * Scores feature i in factor k by sd(x_i) · u_ik sd(v_k) / Σ_l u_il sd(v_l). U alone would not do: NMF's
 * is largest for whatever is abundant, and QMF leaves the scale of each row free.
 */
function topFeatures({ table, u, v }: Results): Ranked[][] {
  const spreads = rowVariances(table).map(Math.sqrt);
  const factors = { values: Float64Array.from(v.flat()), ...unnamed(v.length, v[0].length) };
  const factorSpreads = rowVariances(factors).map(Math.sqrt);
  const totals = u.map((row) => row.reduce((sum, value, k) => sum + value * factorSpreads[k], 0));
  return v.map((_, k) =>
    u
      .map((row, feature) => ({
        feature,
        score: (spreads[feature] * row[k] * factorSpreads[k]) / totals[feature] || 0,
      }))
      .sort((a, b) => b.score - a.score)
      .slice(0, TOP_FEATURES),
  );
}

function featuresSection(results: Results, top: Ranked[][]): Markup {
  const { table, recipe } = results;
  const labels = factorLabels(results);
  const sources = recipe.tables.flatMap(({ name, features }) =>
    features.map(() => name.replace(/(\.\w+)+$/, '')),
  );
  const bar = ({ feature, score }: Ranked, topScore: number): Markup => {
    const name = table.rowNames[feature];
    const share = Math.round((100 * score) / topScore) || 0;
    return html`<li style="--share: ${share}%" title="${name}">
      ${name} <small>${recipe.tables.length > 1 && sources[feature]}</small>
    </li>`;
  };
  return section(
    'Top features',
    "The features that each factor moves most: a feature's standard deviation, times the factor's share in it. The loadings are in features.csv.",
    grid(
      175,
      top.map((list, k) =>
        figure(
          labels[k],
          html`<ol class="bars">
            ${list.map((ranked) => bar(ranked, list[0].score))}
          </ol>`,
        ),
      ),
    ),
  );
}

async function quantilesSection({ table, study }: Results, top: Ranked[][]): Promise<Markup> {
  // Each factor's first feature, then each one's second, and so on.
  const byPlace = top[0].flatMap((_, place) => top.map((list) => list[place].feature));
  const features = [...new Set(byPlace)].slice(0, QUANTILE_PANELS);
  const { result, baseline, isShifted } = study;
  const series = await Promise.all(
    (baseline && !isShifted ? [baseline, result] : [result]).map(async ({ model }) => ({
      name: model.settings.kind.toUpperCase(),
      colour: colourOf(model.settings.kind),
      rows: await model.reconstruct(features).array(),
    })),
  );
  const panels = features.map((feature, k) => {
    const marks = [
      Plot.dot(quantileCurve(denseRow(table, feature)), { r: 2.5, fill: GREY }),
      series.map(({ rows, colour }) =>
        Plot.line(quantileCurve(rows[k]), { stroke: colour, strokeWidth: 1.75 }),
      ),
    ];
    const axes = {
      x: { label: null, ticks: [0, 0.5, 1] },
      y: { label: null, ticks: 4, grid: true, tickFormat: formatTick },
    };
    const margins = { marginTop: 8, marginRight: 10, marginBottom: 22, marginLeft: 40 };
    return figure(
      table.rowNames[feature],
      plot({ width: 232, height: 170, ...margins, ...axes, marks }),
    );
  });
  return section(
    'Quantile functions',
    'The values of some top features, sorted from the lowest sample to the highest: as measured, and as the model has learned them.',
    legend([{ name: 'data', colour: GREY }, ...series]),
    grid(210, panels),
  );
}

export async function factorizeReport(results: Results): Promise<string> {
  const { table, recipe, study } = results;
  const { kind, rank } = study.result.model.settings;
  const top = topFeatures(results);
  return page(
    `${kind.toUpperCase()} at rank ${rank}`,
    [warning(study, recipe) ?? [], `${describeData(table, recipe)}.`, verdict(study)].flat(),
    [
      lossSection(study),
      samplesSection(results),
      featuresSection(results, top),
      await quantilesSection(results, top),
    ],
  );
}
