// Every folder of wasm/kernels with an index.ts is one kernel. Results are cached by the hash of their sources.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const SOURCE_DIR = 'wasm/kernels';
const OUTPUT_DIR = 'dist/wasm/kernels';
const CACHE_DIR = process.env.DECANT_KERNEL_CACHE ?? '.cache/kernels';
const COMPILER_VERSION = createRequire(import.meta.url)('assemblyscript/package.json').version;
const FLAGS = [
  ...['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--uncheckedBehavior', 'always'],
  ...['--runtime', 'stub', '--enable', 'simd', '--use', 'abort='],
  // Function names, for profiles.
  ...(process.env.DECANT_KERNEL_NAMES ? ['--debug'] : []),
];

/** A kernel's entry and all that it imports, from whichever folder. */
function sourcesOf(file, sources = new Map()) {
  if (sources.has(file)) return sources;
  const text = readFileSync(file, 'utf8');
  sources.set(file, text);
  for (const [, path] of text.matchAll(/(?:from|import) '(\.[^']+)'/g))
    sourcesOf(join(file, '..', `${path}.ts`), sources);
  return sources;
}

function hashSources(entry) {
  const hash = createHash('sha256').update(`${COMPILER_VERSION} ${FLAGS.join(' ')}`);
  for (const [file, text] of sourcesOf(entry)) hash.update(file).update(text);
  return hash.digest('hex').slice(0, 16);
}

async function compile(name) {
  const entry = join(SOURCE_DIR, name, 'index.ts');
  const cached = join(CACHE_DIR, `${name}-${hashSources(entry)}.wasm`);
  if (!existsSync(cached)) {
    const asc = await import('assemblyscript/asc');
    const { error } = await asc.main([entry, '--outFile', cached, ...FLAGS], { stderr: process.stderr });
    if (error) throw new Error(`The ${name} kernel does not compile: ${error.message}`);
  }
  return readFileSync(cached);
}

/** Makes a binary what `#kernels/<name>` imports. */
export function writeKernel(name, binary) {
  writeFileSync(join(OUTPUT_DIR, `${name}.js`), `export default '${Buffer.from(binary).toString('base64')}';\n`);
}

export async function buildKernels() {
  for (const folder of [CACHE_DIR, OUTPUT_DIR]) mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(SOURCE_DIR)) {
    if (!existsSync(join(SOURCE_DIR, name, 'index.ts'))) continue;
    writeKernel(name, await compile(name));
  }
}
