// Which columns of a table of points are its coordinates.
import { axisOf, headingKey, POINT_ATTRIBUTE } from './headings.js';

/** Scanners' and CloudCompare's text formats: x, y and z, then colours, normals or intensity. */
export const SCAN_EXTENSIONS = /^(xyz|xyzi|xyzn|xyzrgb|pts)$/;

/** Those of `columns` that the header calls x, y and perhaps z; or none, if others may be axes too. */
export function findAxes(header: readonly string[], columns: number[]): number[] {
  const axes = header.map(axisOf);
  const found = columns.filter((j) => axes[j]);
  const letters = found
    .map((j) => axes[j])
    .sort()
    .join('');
  const others = columns.filter((j) => !axes[j]).map((j) => headingKey(header[j]));
  if (letters === 'xy') return others.every((key) => POINT_ATTRIBUTE.test(key)) ? found : [];
  // In x, y, z, w the letters go on naming axes.
  return letters === 'xyz' && !others.some((key) => /^[c-fhj-qs-w]$/.test(key)) ? found : [];
}

/** Whether six or more unnamed columns end in what could be colours or unit normals. */
export function endsLikeScan(cells: string[][]): boolean {
  if (cells.length < 6 || cells.length > 10) return false;
  const last = cells.slice(-3).map((column) => column.map(Number));
  const isColour =
    last.flat().every((value) => Number.isInteger(value) && value >= 0 && value <= 255) &&
    !cells.slice(0, 3).flat().map(Number).every(Number.isInteger);
  const isNormal = last[0].every(
    (x, i) => Math.abs(Math.hypot(x, last[1][i], last[2][i]) - 1) < 1e-2,
  );
  return isColour || isNormal;
}
