import { median } from '../harness/stats';
import { BASELINE, CONTROL, OURS } from '../rows/row';
import type { Results, RowResult } from './results';

const COLUMNS = 2;
const PANEL_WIDTH = 420;
const LABEL_WIDTH = 120;
const BAR_WIDTH = 230;
const LINE_HEIGHT = 20;

export function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

function barsOf(row: RowResult): { name: string; cost: number }[] {
  return Object.entries(row.samples)
    .filter(([name]) => name !== CONTROL && name !== BASELINE)
    .map(([name, samples]) => ({ name, cost: median(samples.map(({ cost }) => cost)) }))
    .sort((a, b) => a.cost - b.cost);
}

function panel(row: RowResult): string[] {
  const bars = barsOf(row);
  const longest = Math.max(...bars.map(({ cost }) => cost));
  return [
    text(16, 0, `${row.title}: ${row.unit}`, 'font-weight="bold"'),
    ...bars.flatMap(({ name, cost }, index) => {
      const y = (index + 1) * LINE_HEIGHT;
      const width = Math.max(1, Math.round((cost / longest) * BAR_WIDTH));
      const fill = name === OURS ? '#0969da' : '#afb8c1';
      return [
        text(LABEL_WIDTH - 8, y, name === 'http2' ? 'http2 (bare)' : name, 'text-anchor="end"'),
        `<rect x="${LABEL_WIDTH}" y="${y - 11}" width="${width}" height="14" fill="${fill}"/>`,
        text(LABEL_WIDTH + width + 6, y, String(Number(cost.toPrecision(3)))),
      ];
    }),
  ];
}

/** An SVG with a panel of bars for each row that sets all the servers side by side. */
export function chart(results: Results): string {
  const rows = results.rows.filter((row) => 'nice-grpc' in row.samples || 'connect' in row.samples);
  const panelHeight = (Math.max(0, ...rows.map((row) => barsOf(row).length)) + 2) * LINE_HEIGHT;
  const [width, height] = [COLUMNS * PANEL_WIDTH, Math.ceil(rows.length / COLUMNS) * panelHeight + 50];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(16, 24, `Server CPU time on Node ${results.node}. Shorter is better.`, 'font-size="14"'),
    ...rows.flatMap((row, index) => [
      `<g transform="translate(${(index % COLUMNS) * PANEL_WIDTH} ${Math.floor(index / COLUMNS) * panelHeight + 56})">`,
      ...panel(row),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}
