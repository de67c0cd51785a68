// Stands in for tf.js in the script-tag build.
if (!globalThis.tf) throw new Error('tfjs-ot: load the tf.js script before this one.');
module.exports = globalThis.tf;
