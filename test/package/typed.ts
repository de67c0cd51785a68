// Compiled as both ESM and CommonJS against the installed declarations.
import * as tf from '@tensorflow/tfjs';
import { layers, QMF, softSort } from 'tfjs-ot';
import { softRank } from 'tfjs-ot/core';
import { parseTable } from 'tfjs-ot/formats';
import { fileHandler } from 'tfjs-ot/node';
import { fromPoints } from 'tfjs-ot/spaces';
import { anchorEnergy } from 'tfjs-ot/sweep';

export const sorted: tf.Tensor = softSort([3, 1, 2], { epsilon: 0 });
export const ranks: tf.Tensor = softRank(sorted);
export const energy: number = anchorEnergy(fromPoints([[0], [1]]), fromPoints([[0], [2]]));
export const network = tf.sequential({ layers: [layers.softRank({ inputShape: [3] })] });
export const save = () => new QMF({ rank: 2 }).save(fileHandler('model'));
export const parse = (bytes: Uint8Array): number => parseTable({ name: 'x.csv', bytes }).shape[0];

// @ts-expect-error: a misspelt option must not compile.
export const misspelt = () => softSort([1], { epsilom: 1 });
