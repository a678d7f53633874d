// Builds dist/node: the command and the worker as CommonJS, with a chunk for each container and decoder. Loading dozens
// of ES modules takes longer than decoding a song, and so does parsing one file that holds every format.
import { readFileSync } from 'node:fs';
import { build } from 'rolldown';

const PACKAGES = /^(mpg123-decoder|ogg-opus-decoder|sm-crypto-v2|@wasm-audio-decoders\/.*)$/;

/** What most runs need goes into few files, since each costs most of a millisecond. A group takes its imports along. */
const GROUPS = [
  { name: 'errors', test: /codec-core.errors|workers.(time-slices|messages)/, priority: 3 },
  { name: 'pool', test: /workers.pool\.js|bindings.cli.warm-up/, priority: 2 },
  { name: 'session', test: /workers.session.local-session|codec-core.(\w+-cursor|codecs.[\w/\\-]+)\.js/, priority: 1 },
  { name: 'extraction', test: /bindings.cli.(decode|write-pcm)\.js|containers.shared.timeline/ },
  // packaged/binary.node.ts knows this name.
  { name: 'decant-packaged-wasm', test: /decoders.packaged.runtime/ },
];

/** commander loads it for subcommands that are programs of their own, of which there are none. */
const withoutChildProcess = {
  name: 'without-child-process',
  resolveId: (id) => (id === 'node:child_process' ? '\0empty' : null),
  load: (id) => (id === '\0empty' ? 'module.exports = {}' : null),
};

const licenceOf = (name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`;

function bundle(input) {
  return build({
    input,
    plugins: [withoutChildProcess],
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
      postFooter: ({ name }) => (name === 'program' ? licenceOf('commander') : ''),
      minify: !process.env.DECANT_KERNEL_NAMES,
      codeSplitting: { groups: GROUPS },
    },
  });
}

export async function buildForNode() {
  // Apart, so that it shares no chunk with what it loads.
  await bundle({ decant: 'dist/bindings/cli/main.js' });
  await bundle({ start: 'dist/bindings/cli/start.js', worker: 'dist/workers/entry.js' });
}
