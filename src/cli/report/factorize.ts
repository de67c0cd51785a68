import * as Plot from '@observablehq/plot';
import type { Table } from '../../formats/types.js';
import { counted } from '../format.js';
import { describeAccuracy, percent } from '../labels/accuracy.js';
import type { SampleClasses } from '../labels/samples.js';
import type { Recipe } from '../tables/load.js';
import type { Marker } from '../tables/markers.js';
import { denseRow } from '../tables/prepare.js';
import type { Study } from '../tables/study.js';
import { describeData, verdict, warning } from '../tables/summary.js';
import { classSection, groupByClass } from './classes.js';
import { figure, formatTick, GREY, grid, legend, plot, quantileCurve } from './figures.js';
import { heatMap, namesFit, singles } from './heat-map.js';
import { html, page, section, table as htmlTable, type Markup } from './html.js';
import { colourOf, lossSection } from './losses.js';

interface Results {
  table: Table;
  recipe: Recipe;
  study: Study;
  /** Each factor's part of each sample. */
  parts: number[][];
  shares: number[];
  markers: Marker[][];
  labelled?: SampleClasses;
}

/** In pixels. */
const HEAT_MAP_WIDTH = 880;
const MARKERS_IN_TABLE = 4;
const QUANTILE_PANELS = 8;

function factorLabels({ shares }: Results): string[] {
  return shares.map((share, k) => `factor ${k + 1}, ${percent(share)}`);
}

function mapSection({ table }: Results, labelled: SampleClasses): Markup {
  const { classes, drawn, proximity, accuracy } = labelled;
  const names = drawn.map((j) => table.columnNames[j]);
  const cut =
    drawn.length < table.shape[1]
      ? ` A random ${counted(drawn.length, 'sample')} are mapped and scored.`
      : '';
  return classSection(
    { noun: 'sample', proximity, names },
    drawn.map((j) => classes.ofItem[j]),
    classes,
    accuracy,
    ` Samples are near if they mix the factors alike. The fit did not see the classes.${cut}`,
  );
}

function ownersSection({ table, markers }: Results, { factors }: SampleClasses): Markup {
  const rows = factors.map(({ factor, class: name, auc, inClass, elsewhere }, k) => [
    factor,
    name ?? 'no class stands out',
    markers[k]
      .slice(0, MARKERS_IN_TABLE)
      .map(({ feature }) => table.rowNames[feature])
      .join(', '),
    ...[inClass, elsewhere].map((part) => (part === undefined ? part : percent(part))),
    auc === undefined ? auc : Number(auc.toFixed(4)),
  ]);
  return section(
    'Factors and classes',
    'The class that each factor tells best from the rest, and how much of a sample the factor makes up there and elsewhere. AUC is the chance that a sample of the class has more of it than another sample: 0.5 is a coin toss.',
    htmlTable([['factor', 'class', 'top features', 'in the class', 'elsewhere', 'AUC'], ...rows]),
  );
}

function samplesSection(results: Results): Markup {
  const { table, parts, labelled } = results;
  const scaled = parts.map((row) => {
    // The top hundredth may saturate, so that one outlier does not fade its whole row.
    const [, top] = quantileCurve(row).at(row.length > 100 ? -2 : -1)!;
    return row.map((value) => value / (top || 1));
  });
  const leading = parts[0].map((_, j) =>
    scaled.reduce((best, row, k) => (row[j] > scaled[best][j] ? k : best), 0),
  );
  const byFactor = [...leading.keys()].sort(
    (a, b) => leading[a] - leading[b] || scaled[leading[b]][b] - scaled[leading[a]][a],
  );
  const grouped = labelled && groupByClass(byFactor, labelled.classes);
  const order = grouped?.order ?? byFactor;
  const width = Math.min(60 * order.length, HEAT_MAP_WIDTH);
  const some = grouped || namesFit(order.length, width) ? '' : ' Evenly spaced ones are named.';
  return section(
    'Samples',
    `How much of each sample each factor makes up, with a scale for each row. Factors are in order of their share of what the model explains. Samples are grouped by ${grouped ? 'class, then by ' : ''}their strongest factor.${some} The factors are in samples.csv.`,
    heatMap({
      rows: singles(factorLabels(results)),
      columns: grouped?.bands ?? singles(order.map((j) => table.columnNames[j])),
      shade: (k, column) => scaled[k][order[column]],
      ends: ['none', 'most'],
      width,
      height: Math.min(26 * parts.length, 900),
    }),
  );
}

function featuresSection(results: Results): Markup {
  const { table, recipe, markers, labelled } = results;
  const labels = factorLabels(results).map((label, k) => {
    const owner = labelled?.factors[k].class;
    return owner ? `${label}: ${owner}` : label;
  });
  const topScore = Math.max(...markers.map(([first]) => first?.score ?? 0));
  const sources = recipe.tables.flatMap(({ name, features }) =>
    features.map(() => name.replace(/(\.\w+)+$/, '')),
  );
  const bar = ({ feature, score }: Marker): Markup => {
    const name = table.rowNames[feature];
    const share = Math.round((100 * score) / topScore) || 0;
    return html`<li style="--share: ${share}%" title="${name}">
      ${name} <small>${recipe.tables.length > 1 && sources[feature]}</small>
    </li>`;
  };
  return section(
    'Top features',
    'The features most specific to each factor: they rise with it from sample to sample, and are low without it. Bars are on one scale, so short ones show a factor with little of its own. The loadings are in features.csv.',
    grid(
      160,
      markers.map((list, k) =>
        figure(
          labels[k],
          html`<ol class="bars">
            ${list.length > 0 ? list.map(bar) : 'No feature rises with it.'}
          </ol>`,
        ),
      ),
    ),
  );
}

async function quantilesSection({ table, study, markers }: Results): Promise<Markup | undefined> {
  // Each factor's first feature, then each one's second, and so on.
  const byPlace = markers
    .flatMap((list) => list.map(({ feature }, place) => ({ feature, place })))
    .sort((a, b) => a.place - b.place);
  const features = [...new Set(byPlace.map(({ feature }) => feature))].slice(0, QUANTILE_PANELS);
  if (features.length === 0) return undefined;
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
  const { table, recipe, study, labelled } = results;
  const { kind, rank } = study.result.model.settings;
  return page(
    `${kind.toUpperCase()} at rank ${rank}`,
    [
      warning(study, recipe) ?? [],
      `${describeData(table, recipe)}.`,
      verdict(study),
      labelled ? describeAccuracy(labelled.accuracy, 'sample') : [],
    ].flat(),
    [
      labelled && [mapSection(results, labelled), ownersSection(results, labelled)],
      lossSection(study),
      samplesSection(results),
      featuresSection(results),
      await quantilesSection(results),
    ],
  );
}
