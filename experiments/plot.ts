import { mkdirSync, writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
export const PALETTE = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000'];

export interface Panel extends Plot.PlotOptions {
  title?: string;
}

export interface Figure {
  panels: Panel[];
  columns?: number;
  /** The series that `stroke` and `fill` channels name, in the order of their colours. */
  legend?: string[];
  colors?: string[];
  panelWidth?: number;
  panelHeight?: number;
}

const LINE_HEIGHT = 26;

/** Draws a grid of Observable Plot panels, under one legend, to docs/images/NAME.svg. */
export function saveFigure(name: string, figure: Figure): string {
  const { panels, columns = panels.length, legend = [], colors = PALETTE } = figure;
  const { panelWidth = 300, panelHeight = 240 } = figure;
  const { document } = parseHTML('<html></html>');
  const label = (text: string, x: number, y: number, extra = ''): string =>
    `<text x="${x}" y="${y}" ${extra}>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
  const parts: string[] = [];

  let legendX = 12;
  legend.forEach((series, k) => {
    parts.push(`<rect x="${legendX}" y="11" width="16" height="6" fill="${colors[k]}"/>`);
    parts.push(label(series, legendX + 21, 18));
    legendX += 40 + 7 * series.length;
  });

  const top = legend.length > 0 ? LINE_HEIGHT : 0;
  const rowHeight = panelHeight + LINE_HEIGHT;
  panels.forEach(({ title = '', ...options }, k) => {
    const [x, y] = [(k % columns) * panelWidth, top + Math.floor(k / columns) * rowHeight];
    const svg = Plot.plot({
      document,
      width: panelWidth,
      height: panelHeight,
      marginLeft: 48,
      marginBottom: 38,
      marginTop: 24,
      style: { fontSize: '11px' },
      color: legend.length > 0 ? { domain: legend, range: colors } : undefined,
      ...options,
    });
    parts.push(label(title, x + 12, y + 18, 'font-weight="bold"'));
    parts.push(`<g transform="translate(${x} ${y + LINE_HEIGHT})">${svg.outerHTML}</g>`);
  });

  const [width, height] = [
    columns * panelWidth,
    top + Math.ceil(panels.length / columns) * rowHeight,
  ];
  const path = `docs/images/${name}.svg`;
  mkdirSync('docs/images', { recursive: true });
  writeFileSync(
    path,
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
      `viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="13" color="#000">` +
      `<rect width="100%" height="100%" fill="#fff"/>${parts.join('')}</svg>\n`,
  );
  return path;
}
