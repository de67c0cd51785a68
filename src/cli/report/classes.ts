// What the reports of `factorize` and `compare` both show of classes.
import { percent, type Accuracy } from '../labels/accuracy.js';
import { UNLABELLED, type Classes } from '../labels/classes.js';
import { classColours, MOST_COLOURS } from './class-colours.js';
import { grid } from './figures.js';
import type { Band } from './heat-map.js';
import { html, section, table, type Markup } from './html.js';
import { itemMap, type ItemMap } from './item-map.js';

const MOST_ROWS = 200;

/** It is also the map's legend. */
function classTable(classes: Classes, accuracy: Accuracy, noun: string): Markup {
  const colourOf = classColours(classes);
  const key = (index: number, name: string): Markup =>
    html`<i class="key" style="background: ${colourOf(index)}"></i>${name}`;
  const order = [...classes.names.keys()];
  if (order.length > MOST_COLOURS) order.sort((a, b) => classes.counts[b] - classes.counts[a]);
  const rows = order.slice(0, MOST_ROWS).map((index) => {
    const { name, count, accuracy: own, confusedWith } = accuracy.classes[index];
    return [key(index, name), count, own === undefined ? own : percent(own), confusedWith ?? '–'];
  });
  const unlabelled = classes.ofItem.filter((index) => index === UNLABELLED).length;
  if (unlabelled > 0) rows.push([key(UNLABELLED, 'no class'), unlabelled, '', '']);
  return table([['class', `${noun}s`, 'accuracy', 'mixed with'], ...rows]);
}

/** `classOf` gives the class of each item of the map. */
export function classSection(
  map: Omit<ItemMap, 'colourOf'>,
  classOf: number[],
  classes: Classes,
  accuracy: Accuracy,
  remark = '',
): Markup {
  const colourOf = classColours(classes);
  const { picture, caption } = itemMap({ ...map, colourOf: (item) => colourOf(classOf[item]) });
  const { length } = classes.names;
  const many = [
    length > MOST_COLOURS && ` The ${MOST_COLOURS} largest classes have a colour of their own.`,
    length > MOST_ROWS && ` The ${MOST_ROWS} largest are listed.`,
  ];
  return section(
    'Classes',
    `${caption} A class's accuracy is how often the nearest neighbour is of that class too, before the map is flattened.${remark}${many.filter(Boolean).join('')}`,
    grid(400, [picture, classTable(classes, accuracy, map.noun)]),
  );
}

/** The items class by class, and otherwise as they were; and a band for each class. */
export function groupByClass(
  items: number[],
  classes: Classes,
): { order: number[]; bands: Band[] } {
  const { names, counts, ofItem } = classes;
  const colourOf = classColours(classes);
  const place = (item: number): number =>
    ofItem[item] === UNLABELLED ? names.length : ofItem[item];
  const bands = names.map((name, index) => ({
    name,
    count: counts[index],
    colour: colourOf(index),
  }));
  const count = ofItem.filter((index) => index === UNLABELLED).length;
  if (count > 0) bands.push({ name: 'no class', count, colour: colourOf(UNLABELLED) });
  return { order: items.toSorted((a, b) => place(a) - place(b)), bands };
}
