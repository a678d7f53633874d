// Where a worker's code comes from. scripts/build-node.mjs makes both forms of it from entry.ts.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Worker, WorkerOptions } from 'node:worker_threads';

/** Waits for the worker's chunks, and runs them as Node would if they were files. */
const BOOTSTRAP = `process.getBuiltinModule('node:worker_threads').workerData.once('message', (sources) => {
  const { compileFunction } = process.getBuiltinModule('node:vm');
  const modules = {};
  const require = (name) => {
    if (!name.startsWith('./')) return process.getBuiltinModule(name);
    if (!sources[name]) throw new Error('a bundle cannot carry it to a worker; make decant-audio external');
    if (!modules[name]) {
      const module = (modules[name] = { exports: {} });
      const source = sources[name].replace(/\\bimport\\(/g, 'importModule(');
      const run = compileFunction(source, ['exports', 'require', 'module', 'importModule'], { filename: name });
      run(module.exports, require, module, (url) => import(url));
    }
    return modules[name].exports;
  };
  require('./worker.cjs');
});`;

let foundScript: string | undefined;

/** The file in Decant's own folder. Undefined if this code has been bundled and has left that behind. */
export function installedScript(): string | undefined {
  // Yarn's Plug'n'Play keeps packages in archives, which only its preload can read.
  if (foundScript || process.versions.pnp) return foundScript;
  try {
    const folder = join(dirname(fileURLToPath(import.meta.url)), '..', 'node');
    if (existsSync(join(folder, 'decant.cjs'))) foundScript = join(folder, 'worker.cjs');
  } catch {
    // Some bundles have no URL.
  }
  return foundScript;
}

/** Starts a worker from its code as text, which every bundler takes along. */
export function startCarriedScript(createWorker: (script: string, options: WorkerOptions) => Worker): Worker {
  const { port1, port2 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
  const worker = createWorker(BOOTSTRAP, { eval: true, workerData: port2, transferList: [port2] });
  import('./carried.node.js').then(
    ({ sources }) => port1.postMessage(sources),
    (thrown) => worker.emit('error', thrown),
  );
  return worker;
}
