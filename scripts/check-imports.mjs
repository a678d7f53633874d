// Enforces the import rules of docs/architecture.md.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

const MAY_IMPORT = {
  'codec-core': [],
  containers: ['codec-core'],
  drm: ['codec-core'],
  wasm: ['codec-core'],
  workers: ['codec-core', 'wasm'],
  bindings: ['codec-core', 'containers', 'drm', 'wasm', 'workers'],
};
const IMPORT = /(?:\bfrom\s+|\bimport\s*\(?\s*)'([^']+)'/g;

const isNodeOnly = (file) => file.endsWith('.node.ts') || file.startsWith(join('bindings', 'cli'));

/** Why `file` may not import `specifier`, or nothing if it may. */
function objection(folder, file, specifier) {
  if (specifier.startsWith('node:') || specifier.endsWith('.node.js')) {
    if (!isNodeOnly(file)) return 'only *.node.ts files and the command may use Node';
    if (specifier.startsWith('node:')) return undefined;
  }
  let target;
  if (specifier.startsWith('.')) target = join(dirname(file), specifier).split(sep)[0];
  else if (specifier.startsWith('#')) target = specifier.slice(1).split('/')[0].replace('kernels', 'wasm');
  else return folder === 'codec-core' ? 'codec-core imports no package' : undefined;
  return target === folder || MAY_IMPORT[folder].includes(target) ? undefined : `${folder} may not import ${target}`;
}

const problems = [];
for (const folder of Object.keys(MAY_IMPORT).filter(existsSync)) {
  for (const name of readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.ts'))) {
    const file = join(folder, name);
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(IMPORT)) {
      const reason = objection(folder, file, specifier);
      if (reason) problems.push(`${file} imports '${specifier}': ${reason}`);
    }
  }
}
console.log(problems.join('\n') || 'The import rules hold.');
process.exitCode = problems.length ? 1 : 0;
