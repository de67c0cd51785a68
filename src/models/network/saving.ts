// The saved form: tf.js's layers format, with our own header in its user-defined metadata.
import * as tf from '@tensorflow/tfjs';
import { describeValue } from '../../checks/describe.js';
import type { Fingerprint } from '../data/fingerprint.js';
import { FactorizationLayer, layerOf } from './layer.js';

/**
 * Raise it when the meaning of a saved model changes, and keep reading the earlier ones.
 * Format 2 adds the encoder, without which a model is as in format 1.
 */
const FORMAT_VERSION = 2;

/** What a model knows of the table that it was fitted to. */
export interface Provenance {
  /** Lets a fit on that table carry on. Absent if the start was aborted, and must be redone. */
  fingerprint?: Fingerprint;
  /** The features that training saw only as zeros, or not at all. Release 0.1.0 saved no list. */
  unseenFeatures?: number[];
}

interface Header extends Pick<Provenance, 'unseenFeatures'>, Pick<Fingerprint, 'digest'> {
  formatVersion: number;
  /** The weak hash. */
  fingerprint?: number;
  metadata: Record<string, unknown>;
}

export interface Saved {
  network: tf.LayersModel;
  provenance: Provenance;
  metadata: Record<string, unknown>;
}

function findHandler(
  caller: string,
  place: tf.io.IOHandler | string,
  action: 'save' | 'load',
): Required<tf.io.IOHandler> {
  let handler = place as tf.io.IOHandler | undefined;
  if (typeof place === 'string') {
    [handler] = action === 'save' ? tf.io.getSaveHandlers(place) : tf.io.getLoadHandlers(place);
    // In a page, as for tf.loadLayersModel, anything else is a relative URL.
    if (action === 'load' && typeof location === 'object') handler ??= tf.io.http(place);
  }
  if (handler?.[action]) return handler as Required<tf.io.IOHandler>;
  throw new TypeError(
    `${caller}: cannot ${action} with ${describeValue(place)}. Give a tf.io handler or URL, ` +
      "or for a folder fileHandler(path) from 'tfjs-ot/node'",
  );
}

export async function save(
  caller: string,
  place: tf.io.IOHandler | string,
  { network, provenance: { fingerprint, unseenFeatures }, metadata }: Saved,
): Promise<tf.io.SaveResult> {
  const handler = findHandler(caller, place, 'save');
  const header: Header = {
    formatVersion: FORMAT_VERSION,
    fingerprint: fingerprint?.weakHash,
    digest: fingerprint?.digest,
    unseenFeatures,
    metadata,
  };
  // setUserDefinedMetadata would warn above a megabyte, which a genome's gene names can reach.
  const userDefinedMetadata = { tfjsOt: JSON.parse(JSON.stringify(header)) };
  return network.save({ save: (artifacts) => handler.save({ ...artifacts, userDefinedMetadata }) });
}

export async function load(place: tf.io.IOHandler | string): Promise<Saved> {
  const artifacts = await findHandler('loadModel', place, 'load').load();
  const header = artifacts.userDefinedMetadata?.tfjsOt as Header;
  const notOurModel = new TypeError('loadModel: this is not a saved NMF, QMF or QMFQ');
  if (!header?.formatVersion) throw notOurModel;
  if (header.formatVersion > FORMAT_VERSION) {
    throw new RangeError(
      `loadModel: the model has format ${header.formatVersion}, and this release reads up to ` +
        `${FORMAT_VERSION}. Upgrade tfjs-ot`,
    );
  }
  const { weightSpecs = [], weightData = [] } = artifacts;
  const expected = weightSpecs.reduce((sum, { shape }) => sum + 4 * shape[0] * shape[1], 0);
  const found = [weightData].flat().reduce((sum, { byteLength }) => sum + byteLength, 0);
  if (found !== expected || found === 0) {
    throw new RangeError(
      `loadModel: the weights are truncated or damaged: ${found} bytes, not ${expected}`,
    );
  }
  const network = await tf.loadLayersModel(tf.io.fromMemory(artifacts));
  if (!(layerOf(network) instanceof FactorizationLayer)) {
    network.dispose();
    throw notOurModel;
  }
  const { fingerprint: weakHash, digest, unseenFeatures, metadata } = header;
  const fingerprint = weakHash === undefined ? undefined : { weakHash, digest };
  return { network, provenance: { fingerprint, unseenFeatures }, metadata };
}
