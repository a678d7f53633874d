// Builds dist/node: the command and the worker as CommonJS, with a chunk for each container and decoder. Loading dozens
// of ES modules takes longer than decoding a song, and so does parsing one file that holds every format.
import { build } from 'rolldown';

const PACKAGES = /^(commander|mpg123-decoder|opus-decoder|sm-crypto-v2|@wasm-audio-decoders\/.*|@audio\/.*)$/;

/** What most runs need goes into few files, since each costs most of a millisecond. A group takes its imports along. */
const GROUPS = [
  { name: 'errors', test: /codec-core.errors|workers.(time-slices|messages)/, priority: 3 },
  { name: 'pool', test: /workers.pool\.js|bindings.cli.warm-up/, priority: 2 },
  { name: 'session', test: /workers.session.local-session|codec-core.(\w+-cursor|codecs.[\w/\\-]+)\.js/, priority: 1 },
  { name: 'extraction', test: /bindings.cli.(decode|write-pcm)\.js|containers.shared.timeline/ },
  // packaged/binary.node.ts knows this name.
  { name: 'decant-packaged-wasm', test: /decoders.packaged.runtime/ },
];

export function buildForNode() {
  return build({
    input: { decant: 'dist/bindings/cli/main.js', worker: 'dist/workers/entry.js' },
    platform: 'node',
    external: PACKAGES,
    checks: { ineffectiveDynamicImport: false },
    preserveEntrySignatures: false,
    output: {
      dir: 'dist/node',
      format: 'cjs',
      entryFileNames: '[name].cjs',
      chunkFileNames: '[name].cjs',
      strict: true,
      minify: !process.env.DECANT_KERNEL_NAMES,
      codeSplitting: { groups: GROUPS },
    },
  });
}
