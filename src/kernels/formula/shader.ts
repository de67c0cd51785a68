// A formula as the statements of a shader, in GLSL or WGSL. They find `result` from the integers
// `row` and `column`. Sizes and numbers are uniforms, so new ones compile nothing.
import type * as tf from '@tensorflow/tfjs-core';
import type { Expression, Formula, Index, Node, Variable } from './expression.js';

export interface Dialect {
  /** How to declare a float and an integer that may change. */
  float: string;
  integer: string;
  toFloat(integer: string): string;
  select(condition: string, ifTrue: string, ifFalse: string): string;
  uniform(name: string): string;
  /** Reads the k-th matrix. */
  entry(k: number, row: string, column: string): string;
}

export interface Shader {
  statements: string;
  matrices: tf.Tensor[];
  integers: Record<string, number>;
  floats: Record<string, number>;
  /** How many turns of its loops one entry takes. */
  turns: number;
}

/** The statements within one loop, or outside all. */
interface Block {
  statements: string[];
  repeats: number;
}

/** A value that has been declared, and the variables that it depends on. */
interface Value {
  code: string;
  variables: Variable[];
}

const OPERATORS = { add: '+', sub: '-', mul: '*', div: '/' };

class ShaderWriter {
  readonly shader: Shader = { statements: '', matrices: [], integers: {}, floats: {}, turns: 0 };
  private readonly blocks: Block[] = [{ statements: [], repeats: 1 }];
  private readonly bound = new Map<Variable, { name: string; depth: number }>();
  private readonly known = new Map<Expression, Value>();
  private names = 0;

  constructor(private readonly dialect: Dialect) {}

  write({ row, column, entry }: Formula): Shader {
    this.bound.set(row, { name: 'row', depth: 0 }).set(column, { name: 'column', depth: 0 });
    const { code } = this.valueOf(entry);
    const statements = [...this.blocks[0].statements, `${this.dialect.float} result = ${code};`];
    return { ...this.shader, statements: statements.join('\n') };
  }

  private valueOf(expression: Expression): Value {
    if (!this.known.has(expression)) this.known.set(expression, this.compute(expression.node));
    return this.known.get(expression)!;
  }

  private compute(node: Node): Value {
    const { dialect, shader } = this;
    if (node.kind === 'number')
      return { code: this.uniform(shader.floats, node.value), variables: [] };
    if (node.kind === 'index')
      return this.declare(dialect.toFloat(this.indexCode(node.index)), variablesOf(node.index));
    if (node.kind === 'entry') {
      if (!shader.matrices.includes(node.matrix)) shader.matrices.push(node.matrix);
      const code = dialect.entry(
        shader.matrices.indexOf(node.matrix),
        this.indexCode(node.row),
        this.indexCode(node.column),
      );
      return this.declare(code, variablesOf(node.row, node.column));
    }
    if ('operand' in node) {
      const { code, variables } = this.valueOf(node.operand);
      if (node.kind === 'step')
        return this.declare(dialect.select(`${code} > 0.`, '1.', '0.'), variables);
      if (node.kind === 'sigmoid')
        return this.declare(`1. / (1. + exp(min(-${code}, 80.)))`, variables);
      return this.declare(`${node.kind}(${code})`, variables);
    }
    if ('term' in node) return this.reduce(node.kind, node.variable, node.term);
    const left = this.valueOf(node.left);
    const right = this.valueOf(node.right);
    const code =
      node.kind === 'guard'
        ? dialect.select(`${left.code} > 0.`, right.code, '0.')
        : `${left.code} ${OPERATORS[node.kind]} ${right.code}`;
    return this.declare(code, [...new Set([...left.variables, ...right.variables])]);
  }

  private reduce(kind: 'sum' | 'largest', variable: Variable, term: Expression): Value {
    const { float, integer } = this.dialect;
    const counter = this.newName('k');
    const total = this.newName('total');
    const body: Block = { statements: [], repeats: variable.length };
    this.bound.set(variable, { name: counter, depth: this.blocks.push(body) - 1 });
    const value = this.valueOf(term);
    this.blocks.pop();
    const variables = value.variables.filter((other) => other !== variable);
    const depth = this.depthOf(variables);
    this.shader.turns += this.blocks
      .slice(0, depth + 1)
      .reduce((turns, { repeats }) => turns * repeats, variable.length);
    const length = this.uniform(this.shader.integers, variable.length);
    this.blocks[depth].statements.push(
      `${float} ${total} = ${kind === 'sum' ? '0.' : '-3e38'};`,
      `for (${integer} ${counter} = 0; ${counter} < ${length}; ${counter}++) {`,
      ...body.statements,
      `${total} = ${kind === 'sum' ? `${total} + ${value.code}` : `max(${total}, ${value.code})`};`,
      '}',
    );
    return { code: total, variables };
  }

  /** In the outermost block that has all of its variables. */
  private declare(code: string, variables: Variable[]): Value {
    const name = this.newName('value');
    this.blocks[this.depthOf(variables)].statements.push(
      `${this.dialect.float} ${name} = ${code};`,
    );
    return { code: name, variables };
  }

  private depthOf(variables: Variable[]): number {
    return Math.max(0, ...variables.map((variable) => this.bound.get(variable)!.depth));
  }

  private indexCode({ variable, offset }: Index): string {
    return variable ? `(${this.bound.get(variable)!.name} + (${offset}))` : String(offset);
  }

  private uniform(uniforms: Record<string, number>, value: number): string {
    const name = this.newName('given');
    uniforms[name] = value;
    return this.dialect.uniform(name);
  }

  private newName(prefix: string): string {
    return `${prefix}${this.names++}`;
  }
}

function variablesOf(...indices: Index[]): Variable[] {
  return indices.flatMap(({ variable }) => variable ?? []);
}

export function writeShader(formula: Formula, dialect: Dialect): Shader {
  return new ShaderWriter(dialect).write(formula);
}

export interface ShaderRunner {
  dialect: Dialect;
  run(shader: Shader, shape: [rows: number, columns: number]): tf.Tensor;
}
