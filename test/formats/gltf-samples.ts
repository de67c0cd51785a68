// glTF files, put together here so that what they hold is known.
import { file } from './samples.js';

const COMPONENT_TYPES = {
  Int16Array: 5122,
  Uint8Array: 5121,
  Uint16Array: 5123,
  Float32Array: 5126,
};

/** A document with one accessor for each typed array. Those of unsigned integers are indices. */
export function model(arrays, rest) {
  const json = { asset: { version: '2.0' }, accessors: [], bufferViews: [] };
  let buffer = Buffer.alloc(0);
  for (const [bufferView, array] of arrays.entries()) {
    const isIndices = array.constructor.name.startsWith('Uint');
    json.accessors.push({
      bufferView,
      componentType: COMPONENT_TYPES[array.constructor.name],
      type: isIndices ? 'SCALAR' : 'VEC3',
      count: array.length / (isIndices ? 1 : 3),
    });
    json.bufferViews.push({ buffer: 0, byteOffset: buffer.length, byteLength: array.byteLength });
    buffer = Buffer.concat([
      buffer,
      Buffer.from(array.buffer),
      Buffer.alloc(-array.byteLength & 3),
    ]);
  }
  return { json: { ...json, nodes: [{ mesh: 0 }], scenes: [{ nodes: [0] }], ...rest }, buffer };
}

export function gltf({ json, buffer }, uri = `data:;base64,${buffer.toString('base64')}`) {
  return file('a.gltf', JSON.stringify({ ...json, buffers: [{ uri, byteLength: buffer.length }] }));
}

export function glb({ json, buffer }) {
  const text = JSON.stringify({ ...json, buffers: [{ byteLength: buffer.length }] });
  const padded = Buffer.from(text + ' '.repeat(-text.length & 3));
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const header = [Buffer.from('glTF'), words(2, 28 + padded.length + buffer.length)];
  const chunk = (type, bytes) => [words(bytes.length), Buffer.from(type), bytes];
  return file(
    'a.glb',
    Buffer.concat([...header, ...chunk('JSON', padded), ...chunk('BIN\0', buffer)]),
  );
}

export const SQUARE = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0];
export const meshOf = (...primitives) => ({ meshes: [{ primitives }] });
export const INDEXED = { attributes: { POSITION: 0 }, indices: 1 };

export function square(rest) {
  const arrays = [Float32Array.from(SQUARE), Uint16Array.of(0, 1, 2, 0, 2, 3)];
  return model(arrays, { ...meshOf(INDEXED), ...rest });
}
