// Loads the command's chunks with the bytecode of an earlier run, since compiling them takes longer than decoding a short
// file. Node has its own cache only from version 22 on. Any failure of the cache means no more than a slower start.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

const chunkFolder = fileURLToPath(new URL('.', import.meta.url));
const requirePackage = createRequire(import.meta.url);
const modules = new Map<string, { exports: unknown }>();
/** The chunks that had to be compiled. */
const uncached: { readonly path: string; readonly source: Buffer; readonly script: Script }[] = [];

function findCacheFolder(): string | undefined {
  const { NODE_DISABLE_COMPILE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (NODE_DISABLE_COMPILE_CACHE) return undefined;
  try {
    return join(
      XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), '.cache'),
      'decant',
      `${process.version}-${process.arch}`,
    );
  } catch {
    return undefined;
  }
}

const cacheFolder = findCacheFolder();

/** An entry is the chunk's source and then its bytecode, because V8 itself compares only the source's length. */
function readBytecode(path: string, source: Buffer): Buffer | undefined {
  try {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    // Bytecode is run unchecked, so another user's is not to be trusted.
    if (!stats?.isFile() || stats.uid !== (process.getuid?.() ?? stats.uid)) return undefined;
    const entry = fs.readFileSync(path);
    return source.equals(entry.subarray(0, source.length)) ? entry.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

function removeIfThere(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // It was never made.
  }
}

/** At the end of a run the bytecode includes every function that was called. */
function saveBytecode(): void {
  for (const { path, source, script } of uncached) {
    const unfinished = `${path}.${process.pid}`;
    try {
      fs.mkdirSync(join(path, '..'), { recursive: true, mode: 0o700 });
      fs.writeFileSync(unfinished, Buffer.concat([source, script.createCachedData()]), { flag: 'wx' });
      fs.renameSync(unfinished, path);
    } catch {
      removeIfThere(unfinished);
      return;
    }
  }
}

function compile(name: string, filename: string): Script {
  const source = fs.readFileSync(filename);
  const path = cacheFolder && join(cacheFolder, `${name}.bin`);
  const cachedData = path ? readBytecode(path, source) : undefined;
  // A script that comes from bytecode cannot use `import()` itself.
  const body = source.toString().replace(/\bimport\(/g, 'importModule(');
  const script = new Script(`(function(exports,require,module,__filename,importModule){${body}\n})`, {
    filename,
    cachedData,
  });
  if (path && script.cachedDataRejected !== false && uncached.push({ path, source, script }) === 1) {
    process.once('exit', saveBytecode);
  }
  return script;
}

/** Like `require`, for the chunks beside this file and what they require. */
export function requireChunk(specifier: string): unknown {
  if (!specifier.startsWith('./')) return requirePackage(specifier);
  const known = modules.get(specifier);
  if (known) return known.exports;
  const module = { exports: {} };
  const filename = join(chunkFolder, specifier);
  const run = compile(specifier, filename).runInThisContext();
  modules.set(specifier, module);
  run(module.exports, requireChunk, module, filename, (url: string) => import(url));
  return module.exports;
}
