// The numbers that a glTF accessor stands for.
import { SCALARS, viewOf } from '../../binary.js';
import { CUT_SHORT } from '../../errors.js';
import type { GltfDocument } from './document.js';
import type { Accessor, Placement } from './schema.js';

/** By OpenGL's codes. A normalised integer is a fraction of `largest`. */
const COMPONENTS = new Map([
  [5120, { code: 'i1', size: 1, largest: 127 }],
  [5121, { code: 'u1', size: 1, largest: 255 }],
  [5122, { code: 'i2', size: 2, largest: 32767 }],
  [5123, { code: 'u2', size: 2, largest: 65535 }],
  [5125, { code: 'u4', size: 4, largest: 4294967295 }],
  [5126, { code: 'f4', size: 4, largest: 1 }],
]);
const WIDTHS = { SCALAR: 1, VEC3: 3 };

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

function readElements(
  gltf: GltfDocument,
  { bufferView, byteOffset = 0, componentType }: Placement,
  count: number,
  width: number,
): Float64Array {
  const refuse = (): never => gltf.fail(`an accessor does not fit its buffer. ${CUT_SHORT}`);
  const { code, size } = COMPONENTS.get(componentType) ?? refuse();
  const view = gltf.item(gltf.json.bufferViews, bufferView, 'buffer view');
  const { byteOffset: start = 0, byteLength } = view;
  const stride = view.byteStride || width * size;
  const bytes = gltf.buffer(view.buffer).subarray(start, start + byteLength);
  const end = byteOffset + (count - 1) * stride + width * size;
  if (![start, byteOffset, stride, count].every(isCount) || end > bytes.length) refuse();
  const data = viewOf(bytes);
  const read = SCALARS.get(code)!;
  const values = new Float64Array(count * width);
  for (let i = 0; i < count; i++) {
    for (let k = 0; k < width; k++) {
      values[i * width + k] = read(data, byteOffset + i * stride + k * size, true);
    }
  }
  return values;
}

/** An accessor of the given type, whose `count` can be checked against a limit before it is read. */
export function findAccessor(
  gltf: GltfDocument,
  index: number,
  type: keyof typeof WIDTHS,
): Accessor {
  const accessor = gltf.item(gltf.json.accessors, index, 'accessor');
  const { count, sparse, componentType } = accessor;
  const isSound = isCount(count) && (sparse?.count ?? 0) <= count && COMPONENTS.has(componentType);
  if (accessor.type === type && isSound) return accessor;
  return gltf.fail(`accessor ${index} is not a list of ${type}. ${CUT_SHORT}`);
}

export function readAccessor(gltf: GltfDocument, accessor: Accessor): Float64Array {
  const { count, sparse, componentType } = accessor;
  const width = WIDTHS[accessor.type as keyof typeof WIDTHS];
  // A sparse accessor replaces some elements of its buffer, or of zeros if it has none.
  const values =
    sparse && accessor.bufferView === undefined
      ? new Float64Array(count * width)
      : readElements(gltf, accessor, count, width);
  if (sparse) {
    const replacements = readElements(
      gltf,
      { ...sparse.values, componentType },
      sparse.count,
      width,
    );
    readElements(gltf, sparse.indices, sparse.count, 1).forEach((target, i) => {
      values.set(replacements.subarray(i * width, (i + 1) * width), target * width);
    });
  }
  if (!accessor.normalized) return values;
  const { largest } = COMPONENTS.get(componentType)!;
  return values.map((value) => Math.max(value / largest, -1));
}
