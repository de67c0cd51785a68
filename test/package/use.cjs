// One use of each part of the package, for every way of loading it. Throws if a result is wrong.
module.exports = async function use(tf, ot) {
  const check = (what, value, expected) => {
    if (!(Math.abs(value - expected) < 1e-4)) throw new Error(`${what}: ${value}, not ${expected}`);
  };
  const x = tf.tensor([0.3, -1.2, 2, 0.7]);
  const normalize = (v) =>
    ot.softQuantileNormalize(v, [0, 1, 10], { targetWeights: [0.2, 0.5, 0.3], epsilon: 0.05 });
  check('value', normalize(x).dataSync()[0], 1.342411);
  check(
    'gradient',
    tf
      .grad(normalize)(x, tf.tensor([1, 0, 0, 0]))
      .dataSync()[0],
    1.269296,
  );

  const model = new ot.QMF({ rank: 1, seed: 1 });
  await model.fit(tf.outerProduct(x.abs(), x.exp()), { epochs: 2 });
  let saved;
  await model.save(tf.io.withSaveHandler(async (artifacts) => void (saved = artifacts)));
  const loaded = await ot.loadModel(tf.io.fromMemory(saved));
  check('saved model', loaded.reconstruct().dataSync()[5], model.reconstruct().dataSync()[5]);
};
