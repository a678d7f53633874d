// Builds dist/web: the worker and each decoder as a module that imports nothing, and the entry points for a page with no
// bundler. docs/bundling.md says why.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { build } from 'esbuild';
import { ENTRY_POINTS, WORKLET } from './entry-points.mjs';

const OUTPUT_DIR = 'dist/web';
const DECODER_TABLE = 'dist/wasm/decoders/table.js';
const LICENCE_DIR = 'scripts/licences';
/** scripts/build-packaged.mjs takes their WASM, so they are among no bundle's inputs. */
const UNPACKED_PACKAGES = ['node_modules/opus-decoder', 'node_modules/@audio/decode-amr'];
const DECODER_IMPORT = /\bimport\(['"]\.\/((?:packaged\/)?([\w-]+\.js))['"]\)/g;

// The packages keep their WASM in strings of bytes above 127, which escapes would make a third longer.
const OPTIONS = { bundle: true, format: 'esm', target: 'es2022', minify: true, charset: 'utf8', metafile: true };

/** The adapters use neither the packages' demuxer, which is under the LGPL, nor their workers, which break bundlers. */
const withoutUnusedParts = {
  name: 'without-unused-parts',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(codec-parser|@eshaz\/web-worker)$/ }, ({ path }) => ({ path, namespace: 'empty' }));
    onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = class {}' }));
  },
};

const withoutDecoders = {
  name: 'without-decoders',
  setup({ onResolve }) {
    onResolve({ filter: /./ }, ({ path, kind, importer }) =>
      kind === 'dynamic-import' && importer === resolve(DECODER_TABLE)
        ? { path: `./${basename(path)}`, external: true }
        : null,
    );
  },
};

/** sm-crypto-v2 is one file, and its SM2 half imports Node's `crypto` and sets up a curve as it loads. */
const onlySm4 = {
  name: 'only-sm4',
  setup({ onLoad }) {
    onLoad({ filter: /sm-crypto-v2.dist.index\.mjs$/ }, ({ path }) => {
      const sections = readFileSync(path, 'utf8').split(/^(?=\/\/ src\/|export \{)/m);
      const kept = sections.filter((section, index) => index === 0 || section.startsWith('// src/sm4/'));
      return { contents: `${kept.join('')}export { sm4_exports as sm4 };` };
    });
  },
};

/** Has the application's bundler copy each decoder as an asset, and leave every `import()` to the browser. */
function importingByUrl(code) {
  return code
    .replace(DECODER_IMPORT, 'import(new URL("./$2?no-inline",import.meta.url).href)')
    .replace(/\bimport\(/g, 'import(/* @vite-ignore */ /* webpackIgnore: true */ ');
}

async function buildWorker() {
  const entryPoints = ['dist/workers/entry.js'];
  const { outputFiles } = await build({ ...OPTIONS, entryPoints, plugins: [withoutDecoders], write: false });
  writeFileSync(join(OUTPUT_DIR, 'worker.js'), importingByUrl(outputFiles[0].text));
}

function buildDecoders() {
  const files = new Set([...readFileSync(DECODER_TABLE, 'utf8').matchAll(DECODER_IMPORT)].map(([, file]) => file));
  const entryPoints = [...files].map((file) => join(DECODER_TABLE, '..', file));
  return build({ ...OPTIONS, entryPoints, outdir: OUTPUT_DIR, entryNames: '[name]', plugins: [withoutUnusedParts] });
}

function buildCiphers() {
  const outfile = 'dist/drm/cenc/ciphers.web.js';
  const inPlace = { entryPoints: [outfile], outfile, allowOverwrite: true };
  return build({ ...OPTIONS, ...inPlace, external: ['@noble/ciphers/aes.js'], plugins: [onlySm4] });
}

/** music-metadata is an ES module with a dozen packages below it, and logs through one that needs Node's `require`. */
export function buildTagParser() {
  const outfile = 'dist/containers/shared/tags/parse.js';
  const withoutLogging = {
    name: 'without-logging',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^debug$/ }, ({ path }) => ({ path, namespace: 'silent' }));
      onLoad({ filter: /./, namespace: 'silent' }, () => ({ contents: 'export default () => () => {}' }));
    },
  };
  return build({ ...OPTIONS, entryPoints: [outfile], outfile, allowOverwrite: true, plugins: [withoutLogging] });
}

async function buildReadyModules() {
  const define = { READY_MODULE_URL: 'import.meta.url' };
  const shared = { ...OPTIONS, outdir: OUTPUT_DIR, chunkNames: 'part-[hash]' };
  await build({ ...shared, entryPoints: [WORKLET] });
  return build({ ...shared, entryPoints: ENTRY_POINTS, splitting: true, define, plugins: [withoutDecoders] });
}

/** Replaces an adapter by its module from here, so that no bundler looks into its package. */
export function useBuiltDecoder(adapter, built = adapter) {
  writeFileSync(
    `dist/wasm/decoders/packaged/${adapter}.js`,
    `export { createDecoder } from '../../../web/${built}.js';\n`,
  );
}

function noticeFor(folder) {
  const { name, version, license, author, repository } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const facts = [`${name} ${version}`, license, author?.name ?? author, repository?.url ?? repository];
  const texts = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
  return [facts.filter(Boolean).join(', '), ...texts.map((file) => readFileSync(join(folder, file), 'utf8'))].join(
    '\n\n',
  );
}

function writeNotices(results) {
  const inputs = results
    .flatMap(({ metafile }) => Object.values(metafile.outputs))
    .flatMap((output) => Object.entries(output.inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0);
  const folders = new Set([
    ...UNPACKED_PACKAGES,
    ...inputs.flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
  ]);
  const libraries = readdirSync(LICENCE_DIR)
    .sort()
    .map((file) => `${basename(file, '.txt')}\n\n${readFileSync(join(LICENCE_DIR, file), 'utf8')}`);
  const notices = [readFileSync('scripts/web-notice.txt', 'utf8'), ...[...folders].sort().map(noticeFor), ...libraries];
  writeFileSync(join(OUTPUT_DIR, 'LICENSES.txt'), notices.join(`\n${'-'.repeat(80)}\n`));
}

export async function buildForBrowsers(tagParser) {
  const results = await Promise.all([buildDecoders(), buildCiphers()]);
  writeNotices([...results, tagParser, await buildReadyModules()]);
  await buildWorker();
}
