/** A short rendering of any value, for an error message. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `'${value.length > 40 ? `${value.slice(0, 40)}…` : value}'`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function describeShape(shape: readonly (number | null)[]): string {
  return `[${shape.map(String).join(', ')}]`;
}

/** The name of one entry of a row-major array, such as `x[2, 5]`. */
export function describeEntry(name: string, flatIndex: number, shape: readonly number[]): string {
  const position: number[] = [];
  for (let axis = shape.length - 1, rest = flatIndex; axis >= 0; axis--) {
    position.unshift(rest % shape[axis]);
    rest = Math.floor(rest / shape[axis]);
  }
  return shape.length > 0 ? name + describeShape(position) : name;
}
