// Builds dist/node: the command and the worker, each as one CommonJS file. Loading them as dozens of ES modules takes
// longer than decoding a song. A module inside a bundle still runs only when it is first imported.
import { build } from 'esbuild';

export function buildForNode() {
  return build({
    entryPoints: { decant: 'dist/bindings/cli/main.js', worker: 'dist/workers/entry.js' },
    outdir: 'dist/node',
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    minify: true,
    external: ['commander', 'mpg123-decoder', 'opus-decoder', '@wasm-audio-decoders/*', '@audio/*', 'sm-crypto-v2'],
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: "'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  });
}
