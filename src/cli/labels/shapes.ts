// The classes of the shapes of `compare`. They are read before the shapes are measured.
import { hasRole, TU } from '../../formats/folder.js';
import type { ShapeOptions } from '../../formats/shapes.js';
import { readShapes } from '../shapes/find.js';
import { toClasses, type Classes } from './classes.js';
import { openLabels, readClasses, type LabelFlags } from './file.js';

const hasOwnLabels = (group: string[]): boolean => group.some((path) => hasRole(path, TU.labels));

/** One file is one shape, so only collections have to be opened. */
async function listShapes(
  groups: string[][],
  flags: ShapeOptions,
): Promise<{ name: string; label?: string }[]> {
  // The class 1 of one collection is not that of another.
  const isQualified = groups.filter(hasOwnLabels).length > 1;
  const shapes: { name: string; label?: string }[] = [];
  for (const group of groups) {
    if (group.length === 1) {
      shapes.push({ name: group[0] });
      continue;
    }
    // Its notes are given when it is read to be measured.
    for (const shape of await readShapes(group, flags, () => {})) {
      const own = shape.kind === 'graph' ? shape.graph.label : undefined;
      const label = own && isQualified ? `${shape.name.replace(/:\d+$/, '')} ${own}` : own;
      shapes.push({ name: shape.name, label });
    }
  }
  return shapes;
}

/** Those of --labels, or else a TU collection's own. */
export async function shapeClasses(
  groups: string[][],
  flags: ShapeOptions & LabelFlags,
): Promise<Classes | undefined> {
  const source = await openLabels(flags);
  if (!source && !groups.some(hasOwnLabels)) return undefined;
  const shapes = await listShapes(groups, flags);
  if (source) {
    const names = shapes.map(({ name }) => name);
    return readClasses(source, { noun: 'shape', names }, flags.labelColumn);
  }
  const classes = toClasses(shapes.map(({ label }) => label));
  return classes.names.length > 1 ? classes : undefined;
}
