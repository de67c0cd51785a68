// A date in a workbook is a number of days, and only its cell's format tells so.

/** The last two show as 2-Sep and Sep-02, which is what Excel makes of the gene SEPT2. */
export type DateStyle = 'full' | 'day-month' | 'month-year';

const BUILT_IN = new Map<number, DateStyle>([
  [14, 'full'],
  [15, 'full'],
  [16, 'day-month'],
  [17, 'month-year'],
  [22, 'full'],
  // East Asian editions.
  ...[27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58].map((id): [number, DateStyle] => [id, 'full']),
  [56, 'day-month'],
]);
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const SECONDS_A_DAY = 86_400;

/** The style of a number format that shows a date. `code` is given if the workbook defines it. */
export function dateStyleOf(id: number, code: string | undefined): DateStyle | undefined {
  if (code === undefined) return BUILT_IN.get(id);
  // Quoted and escaped text, colours and locales hold letters that are not fields.
  const fields = code.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard/gi, '');
  const hasDay = /d/i.test(fields);
  const hasYear = /y/i.test(fields);
  if (hasDay) return hasYear ? 'full' : 'day-month';
  return hasYear ? 'month-year' : undefined;
}

/** As ISO 8601, or as Excel shows it if the style leaves a part out. */
export function formatDate(days: number, style: DateStyle, countsFrom1904: boolean): string {
  const epoch = countsFrom1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);
  const date = new Date(epoch + 1000 * Math.round(days * SECONDS_A_DAY));
  if (Number.isNaN(date.getTime())) return String(days);
  const iso = date.toISOString();
  const month = MONTHS[date.getUTCMonth()];
  if (style === 'day-month') return `${date.getUTCDate()}-${month}`;
  if (style === 'month-year') return `${month}-${iso.slice(2, 4)}`;
  return iso.replace(/(T00:00:00)?\.000Z$/, '');
}
