// Builds what Node runs. All of it is CommonJS, with a chunk for each container and decoder: loading dozens of ES modules
// takes longer than decoding a song, and Node remembers an `import()` that failed for good.
//
//   dist/node  the command and the worker
//   dist/cjs   the library, with an ES module in front of each entry point, so that a process has but one copy
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'rolldown';
import { ENTRY_POINTS, WORKLET } from './entry-points.mjs';

const PACKAGES =
  /^(mpg123-decoder|ogg-opus-decoder|sm-crypto-v2|@wasm-audio-decoders\/.*|m3u8-parser|@rgrove\/parse-xml)$/;

/** What most runs need goes into few files, since each costs most of a millisecond. A group takes its imports along. */
const GROUPS = [
  { name: 'errors', test: /codec-core.errors|workers.(time-slices|messages)/, priority: 3 },
  { name: 'pool', test: /workers.pool\.js|bindings.cli.warm-up/, priority: 2 },
  { name: 'session', test: /workers.session.local-session|codec-core.(\w+-cursor|codecs.[\w/\\-]+)\.js/, priority: 1 },
  { name: 'extraction', test: /bindings.cli.decode\.js|containers.shared.timeline/ },
];

/** commander loads it for subcommands that are programs of their own, of which there are none. */
const withoutChildProcess = {
  name: 'without-child-process',
  resolveId: (id) => (id === 'node:child_process' ? '\0empty' : null),
  load: (id) => (id === '\0empty' ? 'module.exports = {}' : null),
};

const licenceOf = (name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`;

/** A bundler that makes an ES module of a chunk has no `require` to give it. */
const builtinsWithoutRequire = {
  name: 'builtins-without-require',
  renderChunk: (code) => code.replace(/\brequire\("(node:[\w/]+|url)"\)/g, 'process.getBuiltinModule("$1")'),
};

/** The command's build comes before the text of its worker exists, so it takes the library's copy. */
const carriedByLibrary = {
  name: 'carried-by-library',
  resolveId: (id) => (id.endsWith('carried.node.js') ? { id: '../cjs/carried.node.cjs', external: 'absolute' } : null),
};

function bundle(input, output, plugins = []) {
  return build({
    input,
    plugins,
    platform: 'node',
    external: PACKAGES,
    checks: { ineffectiveDynamicImport: false },
    preserveEntrySignatures: 'strict',
    output: { format: 'cjs', entryFileNames: '[name].cjs', chunkFileNames: '[name].cjs', strict: true, ...output },
  });
}

async function buildCommand() {
  const output = {
    dir: 'dist/node',
    minify: !process.env.DECANT_KERNEL_NAMES,
    postFooter: ({ name }) => (name === 'program' ? licenceOf('commander') : ''),
    codeSplitting: { groups: GROUPS },
  };
  // Apart, so that it shares no chunk with what it loads.
  await bundle({ decant: 'dist/bindings/cli/main.js' }, output);
  return bundle({ start: 'dist/bindings/cli/start.js', worker: 'dist/workers/entry.js' }, output, [
    withoutChildProcess,
    carriedByLibrary,
  ]);
}

/** Writes the worker's chunks as text, for bundles of an application. Those that need another package are left out. */
function writeCarriedWorker({ output }) {
  const chunks = new Map(output.map((chunk) => [chunk.fileName, chunk]));
  const sources = {};
  const add = (name) => {
    const { code, imports = [], dynamicImports = [] } = chunks.get(name) ?? {};
    if (!code || `./${name}` in sources || imports.some((path) => PACKAGES.test(path))) return;
    sources[`./${name}`] = code;
    for (const path of [...imports, ...dynamicImports]) add(path);
  };
  add('worker.cjs');
  writeFileSync('dist/workers/carried.node.js', `export const sources = ${JSON.stringify(sources)};\n`);
}

async function buildLibrary() {
  const groups = [{ name: 'codecs', test: /codec-core.(\w+-cursor|codecs.[\w/\\-]+)\.js/ }];
  const { output } = await bundle(
    { ...ENTRY_POINTS, worklet: WORKLET },
    { dir: 'dist/cjs', codeSplitting: { groups } },
    [builtinsWithoutRequire],
  );
  for (const { name } of output.filter((chunk) => chunk.isEntry && chunk.name in ENTRY_POINTS)) {
    const names = Object.keys(await import(`../${ENTRY_POINTS[name]}`)).join(', ');
    writeFileSync(
      `dist/cjs/${name}.mjs`,
      `import library from './${name}.cjs';\nexport const { ${names} } = library;\n`,
    );
  }
}

/** TypeScript wants declarations of their own for CommonJS, and its older resolution knows no `#imports`. */
function copyDeclarations() {
  for (const path of readdirSync('dist', { recursive: true }).filter((file) => file.endsWith('.d.ts'))) {
    const toRelative = (_, name) => `'./${relative(dirname(path), name).replaceAll('\\', '/')}.node.js'`;
    const copy = join('dist/cjs/types', path);
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, readFileSync(join('dist', path), 'utf8').replace(/'#([\w/-]+)'/g, toRelative));
  }
  writeFileSync('dist/cjs/types/package.json', '{ "type": "commonjs" }\n');
}

export async function buildCommandAndWorker() {
  writeCarriedWorker(await buildCommand());
}

export async function buildLibraryForNode() {
  await buildLibrary();
  copyDeclarations();
}
