// The part of glTF 2.0 that places triangles in space.

interface Extensible {
  extensions?: Record<string, unknown>;
}

export interface SceneNode extends Extensible {
  children?: number[];
  mesh?: number;
  skin?: number;
  matrix?: number[];
  translation?: number[];
  /** A unit quaternion: x, y, z, w. */
  rotation?: number[];
  scale?: number[];
}

export interface Primitive extends Extensible {
  attributes: { POSITION?: number };
  indices?: number;
  mode?: number;
}

/** Where some numbers start, and their type. */
export interface Placement {
  bufferView?: number;
  byteOffset?: number;
  componentType: number;
}

export interface Accessor extends Placement {
  count: number;
  type: string;
  normalized?: boolean;
  sparse?: { count: number; indices: Placement; values: Omit<Placement, 'componentType'> };
}

export interface BufferView {
  buffer: number;
  byteOffset?: number;
  byteLength: number;
  byteStride?: number;
}

export interface GltfJson {
  asset?: { version?: string };
  extensionsRequired?: string[];
  scene?: number;
  scenes?: { nodes?: number[] }[];
  nodes?: SceneNode[];
  meshes?: { primitives: Primitive[] }[];
  accessors?: Accessor[];
  bufferViews?: BufferView[];
  buffers?: { uri?: string }[];
}
