// One page with no scripts and nothing to fetch. Whatever is put into `html` is escaped.
import { formatCell, type Cell } from '../format.js';
import { terminal } from '../terminal.js';

/** Text that is already HTML. */
export class Markup {
  constructor(readonly text: string) {}
}

type Piece = Markup | string | number | false | undefined | Piece[];

function render(piece: Piece): string {
  if (piece instanceof Markup) return piece.text;
  if (Array.isArray(piece)) return piece.map(render).join('');
  if (piece === false || piece === undefined) return '';
  return String(piece).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(strings: TemplateStringsArray, ...pieces: Piece[]): Markup {
  return new Markup(strings.map((text, k) => text + render(pieces[k])).join(''));
}

/** A longer table scrolls in a box. */
const MOST_ROWS_IN_VIEW = 25;

type Row = (Cell | Markup)[];

export function table([header, ...rows]: Row[], isMarked?: (row: Row) => boolean): Markup {
  const isNumber = (cell: Cell | Markup): boolean =>
    typeof cell === 'string' ? /^[\d.]+%$/.test(cell) : !(cell instanceof Markup);
  const align = (j: number): string => (isNumber(rows[0][j]) ? 'number' : 'text');
  const show = (cell: Cell | Markup): Piece => (cell instanceof Markup ? cell : formatCell(cell));
  const line = (row: Row): Markup =>
    html`<tr class="${isMarked?.(row) && 'marked'}">
      ${row.map((cell, j) => html`<td class="${align(j)}">${show(cell)}</td>`)}
    </tr>`;
  return html`<div class="wide ${rows.length > MOST_ROWS_IN_VIEW && 'long'}">
    <table>
      <thead>
        <tr>
          ${header.map((cell, j) => html`<th class="${align(j)}">${cell}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(line)}
      </tbody>
    </table>
  </div>`;
}

export function section(title: string, caption: string, ...content: Piece[]): Markup {
  return html`<section>
    <h2>${title}</h2>
    <p class="caption">${caption}</p>
    ${content}
  </section>`;
}

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; max-width: 1000px; margin: 0 auto; padding: 40px 20px 64px; overflow-wrap: anywhere }
h1 { font-size: 28px; line-height: 1.2; margin: 0 0 8px }
h2 { font-size: 19px; margin: 0 }
h3 { font-size: 14px; margin: 0 0 4px }
section { border-top: 1px solid #dfe3ea; margin-top: 32px; padding-top: 24px }
.lead { font-size: 17px; margin: 4px 0 }
.caption { color: #566070; margin: 4px 0 16px; max-width: 76ch }
.wide { overflow-x: auto; margin-bottom: 16px }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: 5px 9px; border-bottom: 1px solid #e9ecf1; text-align: left; white-space: nowrap }
th { color: #566070; font-weight: 600 }
.number { text-align: right }
.marked { background: #e8f2f9; font-weight: 600 }
.grid { display: grid; gap: 20px 24px; grid-template-columns: repeat(auto-fill, minmax(min(var(--least), 100%), 1fr)) }
figure { margin: 0; min-width: 0; break-inside: avoid }
svg { display: block; max-width: 100%; height: auto }
.long { max-height: 470px; overflow-y: auto; width: fit-content; max-width: 100%; box-sizing: border-box; border: 1px solid #dfe3ea }
.run { max-height: 320px; overflow-y: auto }
.long th { position: sticky; top: 0; background: #f4f6f9 }
.key { display: inline-block; width: 10px; height: 10px; border-radius: 50%; margin-right: 7px }
.items { width: 100%; max-width: 560px; aspect-ratio: 1; background: #fafbfc; outline: 1px solid #e9ecf1; font-size: 11px }
.items circle { fill-opacity: 0.8 }
.items text { fill: #1c2330; pointer-events: none }
.heat { display: grid; gap: 2px; font-size: 11px; line-height: 13px }
.heat svg { width: 100%; height: 100%; image-rendering: pixelated }
.axis { display: flex; flex-direction: column; white-space: nowrap }
.axis span { flex-basis: 0; min-block-size: 0; display: flex; align-items: center; justify-content: end; box-shadow: inset -6px 0 var(--colour); padding-inline-end: 10px }
.axis.columns { grid-column: 2; writing-mode: vertical-lr; width: 100% }
.axis.columns span { justify-content: start; padding-inline: 10px 0; box-shadow: inset 0 6px var(--colour) }
@media (width < 760px) { .roomy { display: none } }
@media (width >= 760px) { .narrow { display: none } }
@media print { .long, .run { max-height: none } }
.legend { display: flex; flex-wrap: wrap; gap: 4px 18px; align-items: center; font-size: 13px; margin: 0 0 12px }
.legend i { display: inline-block; width: 18px; height: 4px; margin: 0 6px; vertical-align: middle }
.legend .ramp { width: 160px; height: 10px }
.bars { list-style: none; margin: 0; padding: 0; font-size: 13px }
.bars li { padding: 0 6px; margin-bottom: 2px; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; background: linear-gradient(90deg, #c9e1f0 var(--share), #f4f6f9 0) }
.bars small { color: #566070 }
* { print-color-adjust: exact }
`;

/** The page ends with the run's notes and its command line. */
export function page(title: string, leads: string[], sections: Piece[]): string {
  const quote = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : JSON.stringify(word);
  const command = ['tfjs-ot', ...process.argv.slice(2).map(quote)].join(' ');
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta
          http-equiv="Content-Security-Policy"
          content="default-src 'none'; style-src 'unsafe-inline'; img-src data:"
        />
        <title>${title}</title>
        ${new Markup(`<style>${STYLE}</style>`)}
      </head>
      <body>
        <h1>${title}</h1>
        ${leads.map((lead) => html`<p class="lead">${lead}</p>`)} ${sections}
        <section>
          <h2>This run</h2>
          <div class="run">
            <p><code>${command}</code></p>
            <ul>
              ${terminal.notes.map((note) => html`<li>${note}</li>`)}
            </ul>
          </div>
        </section>
      </body>
    </html>`.text;
}
