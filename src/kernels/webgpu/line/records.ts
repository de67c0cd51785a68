// A shader binds only eight buffers, so all that is known of a slice shares one row of one tensor.
import type * as tf from '@tensorflow/tfjs-core';
import { allocate } from '../launcher.js';

/** The layout of such a row. In WGSL, a field `name` is read by `name` and written by `setName`. */
export class Records {
  /** The numbers in a row. */
  readonly size: number;
  readonly uniforms: Record<string, number> = {};
  readonly source: string;

  /** `vectors` gives the length of each field that takes an index. */
  constructor(
    readonly name: string,
    scalars: string[],
    vectors: Record<string, number>,
  ) {
    const place = (offset: string | number): string => `${name}[s * u.${name}Size + ${offset}]`;
    const functions = scalars.map((field, offset) => accessors(field, '', place(offset)));
    this.size = scalars.length;
    for (const [field, length] of Object.entries(vectors)) {
      functions.push(accessors(field, 'k: i32, ', place(`u.${field}Offset + k`)));
      this.uniforms[`${field}Offset`] = this.size;
      this.size += length;
    }
    this.uniforms[`${name}Size`] = this.size;
    this.source = functions.join('');
  }

  allocate(slices: number): Bound {
    return { records: this, tensor: allocate([slices, this.size]) };
  }
}

/** A layout, and the tensor that has it. */
export interface Bound {
  records: Records;
  tensor: tf.Tensor;
}

function accessors(field: string, index: string, place: string): string {
  const setter = `set${field[0].toUpperCase()}${field.slice(1)}`;
  return `
    fn ${field}(${index}) -> f32 { return ${place}; }
    fn ${setter}(${index}given: f32) { ${place} = given; }`;
}
