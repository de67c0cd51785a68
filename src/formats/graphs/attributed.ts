// What GraphML, GEXF and GML share: nodes with ids and labels, and edges with named attributes.
import { describeValue } from '../../checks/describe.js';
import { checkLimit, FormatError } from '../errors.js';
import { cleanName } from '../names.js';
import { note, type Source } from '../source.js';
import { isNumber, parseNumber } from '../text/numbers.js';
import type { Graph } from '../types.js';
import { chooseLengthAttribute } from './edge-weights.js';
import { NamedEdges } from './named-edges.js';

export interface AttributedEdge {
  from?: string;
  to?: string;
  attributes: Map<string, string>;
  line?: number;
}

/** Ids that a program made up, as igraph, yEd and Cytoscape do. */
const GENERATED_ID = /^n?\d+(::n\d+)*$/;
/** Attributes that only tell edges apart. */
const EDGE_ID = /^(id|key|suid|networkx_key)$/i;

export class AttributedGraph {
  private readonly indices = new Map<string, number>();
  /** '' for a node without a label, and nothing for one that only edges name. */
  private readonly labels: (string | undefined)[] = [];
  private readonly ends: [number, number][] = [];
  /** The values of each attribute, by edge. */
  private readonly columns = new Map<string, string[]>();

  constructor(private readonly source: Source) {}

  addNode(id: string | undefined, label = '', line?: number): void {
    if (id === undefined) this.fail('a node has no id. Give it one.', line);
    this.labels[this.indexOf(id)] = label;
  }

  addEdge({ from, to, attributes, line }: AttributedEdge): void {
    const edge = this.ends.length;
    if (from === undefined || to === undefined) {
      this.fail(`edge ${edge + 1} lacks an end. Give it a source and a target.`, line);
    }
    checkLimit(this.source.name, 'edges', edge + 1);
    this.ends.push([this.indexOf(from), this.indexOf(to)]);
    for (const [name, value] of attributes) {
      if (EDGE_ID.test(name)) continue;
      if (!this.columns.has(name)) this.columns.set(name, []);
      this.columns.get(name)![edge] = value.trim();
    }
  }

  /** `defaults` are the attributes of an edge that does not state them. */
  finish(defaults = new Map<string, string>()): Graph {
    const { source, columns } = this;
    const names = this.nameNodes();
    if (names.length === 0) this.fail('it holds a graph without nodes. Export it again.');
    const undeclared = names.find((_, index) => this.labels[index] === undefined);
    if (undeclared !== undefined) {
      note(source, `nodes that only edges name were added, such as ${describeValue(undeclared)}.`);
    }
    const numeric = [...new Set([...columns.keys(), ...defaults.keys()])].filter(
      (name) => isNumber(defaults.get(name) ?? '') || columns.get(name)?.some(isNumber),
    );
    const key = chooseLengthAttribute(source, numeric);
    const graph = new NamedEdges(source);
    for (const name of names) graph.addNode(name);
    this.ends.forEach((ends, edge) => {
      const [from, to] = ends.map((index) => names[index]);
      const text = key && (columns.get(key)?.[edge] ?? defaults.get(key));
      const length = text ? parseNumber(text, text.includes(',') ? ',' : '.') : undefined;
      if (text && !Number.isFinite(length)) {
        this.fail(
          `the edge from ${describeValue(from)} to ${describeValue(to)} has ` +
            `${describeValue(text)} for its ${key}. Give every edge a number.`,
        );
      }
      graph.add(from, to, length);
    });
    return graph.finish();
  }

  private indexOf(id: string): number {
    const known = this.indices.get(id);
    if (known !== undefined) return known;
    checkLimit(this.source.name, 'nodes', this.indices.size + 1);
    this.indices.set(id, this.indices.size);
    return this.indices.size - 1;
  }

  /** Labels stand in for made-up ids, if they tell the nodes apart. */
  private nameNodes(): string[] {
    const ids = [...this.indices.keys()];
    const labels = ids.map((_, index) => cleanName(this.labels[index] ?? ''));
    const areDistinct = !labels.includes('') && new Set(labels).size === ids.length;
    return areDistinct && ids.every((id) => GENERATED_ID.test(id)) ? labels : ids;
  }

  private fail(problem: string, line?: number): never {
    throw new FormatError(this.source.name, problem, line);
  }
}
