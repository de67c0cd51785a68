// The JSON of a glTF or GLB file, and the buffers that it refers to.
import { describeValue } from '../../../checks/describe.js';
import { viewOf } from '../../binary.js';
import { CUT_SHORT, FormatError } from '../../errors.js';
import { baseName, leadingText, type Source } from '../../source.js';
import { decode, encodingOf } from '../../text/encoding.js';
import type { GltfJson } from './schema.js';

const GLB_MAGIC = 'glTF';
const GLB_HEADER_BYTES = 12;
const CHUNK_HEADER_BYTES = 8;
const DATA_URI = /^data:[^,]*;base64,/i;

export class GltfDocument {
  readonly json: GltfJson;
  private readonly buffers = new Map<number, Uint8Array>();
  private readonly binaryChunk?: Uint8Array;

  constructor(readonly source: Source) {
    const isBinary = leadingText(source.bytes, 4) === GLB_MAGIC;
    const [text, binaryChunk] = isBinary ? this.splitChunks() : [source.bytes];
    this.binaryChunk = binaryChunk;
    const encoding = isBinary ? 'utf-8' : encodingOf(source);
    try {
      this.json = JSON.parse([...decode(text, encoding)].join('').replace(/\0+$/, ''));
    } catch {
      this.fail(`its JSON is broken. ${CUT_SHORT}`);
    }
    this.checkVersion(parseInt(String(this.json?.asset?.version)));
  }

  fail(problem: string): never {
    throw new FormatError(this.source.name, problem);
  }

  /** The item that an index in the file points to. */
  item<Item>(list: Item[] | undefined, index: number | undefined, what: string): Item {
    const item = Number.isInteger(index) ? list?.[index!] : undefined;
    return item ?? this.fail(`it refers to ${what} ${index}, which it lacks. ${CUT_SHORT}`);
  }

  /** The files that hold its buffers, relative to its own folder. */
  listBufferFiles(): string[] {
    const uris = Array.isArray(this.json.buffers) ? this.json.buffers.map((item) => item?.uri) : [];
    const paths = uris.flatMap((uri) => (uri && !DATA_URI.test(uri) ? this.pathOf(`${uri}`) : []));
    return [...new Set(paths)];
  }

  buffer(index: number): Uint8Array {
    const bytes = this.buffers.get(index) ?? this.loadBuffer(index);
    this.buffers.set(index, bytes);
    return bytes;
  }

  private loadBuffer(index: number): Uint8Array {
    const { uri } = this.item(this.json.buffers, index, 'buffer');
    if (!uri) return this.binaryChunk ?? this.fail(`buffer ${index} has no data. ${CUT_SHORT}`);
    if (DATA_URI.test(uri)) return this.decodeBase64(uri.replace(DATA_URI, ''));
    const path = this.pathOf(uri);
    const { beside = [] } = this.source;
    // Files that are dropped on a page have lost their folders.
    const file =
      beside.find(({ name }) => name === path) ??
      beside.find(({ name }) => name === baseName(path)) ??
      this.fail(
        `its geometry is in ${describeValue(path)}, which is not beside it. Bring the two ` +
          'together, or export one .glb file.',
      );
    return ArrayBuffer.isView(file.bytes) ? file.bytes : new Uint8Array(file.bytes);
  }

  /** A model from elsewhere must not make us fetch a URL, or read a file that is not its own. */
  private pathOf(uri: string): string {
    let path = uri;
    try {
      path = decodeURIComponent(uri);
    } catch {
      // Some exporters leave a % in a file's name unescaped.
    }
    const parts = path.split(/[\\/]/).filter((part) => part !== '.');
    if (/[:\0]/.test(path) || parts[0] === '' || parts.includes('..')) this.refuseOutside(uri);
    return parts.join('/');
  }

  refuseOutside(uri: string): never {
    this.fail(
      `its buffer ${describeValue(uri)} lies outside its folder, and is not opened. Put the ` +
        'buffer beside it under a plain name, or export one .glb file.',
    );
  }

  private decodeBase64(text: string): Uint8Array {
    try {
      const characters = atob(text);
      return new Uint8Array(characters.length).map((_, i) => characters.charCodeAt(i));
    } catch {
      this.fail(`a buffer is not valid base64. ${CUT_SHORT}`);
    }
  }

  private checkVersion(version: number): void {
    if (version === 2) return;
    const found = version ? `glTF ${version}` : 'not glTF';
    this.fail(`this is ${found}. Export the mesh as glTF 2.`);
  }

  /** A GLB file is a header, the JSON, and perhaps one buffer. */
  private splitChunks(): Uint8Array[] {
    const { bytes } = this.source;
    const view = viewOf(bytes);
    const refuse = (): never => this.fail(`it is shorter than its header says. ${CUT_SHORT}`);
    if (bytes.length < GLB_HEADER_BYTES + CHUNK_HEADER_BYTES) refuse();
    this.checkVersion(view.getUint32(4, true));
    const length = view.getUint32(8, true);
    if (length > bytes.length) refuse();
    const chunks: Uint8Array[] = [];
    for (let at = GLB_HEADER_BYTES; chunks.length < 2 && at + CHUNK_HEADER_BYTES <= length;) {
      const start = at + CHUNK_HEADER_BYTES;
      at = start + view.getUint32(at, true);
      if (at > length) refuse();
      chunks.push(bytes.subarray(start, at));
    }
    return chunks;
  }
}
