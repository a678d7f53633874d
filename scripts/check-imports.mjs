// Enforces the import rules of docs/architecture.md.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';

const MAY_IMPORT = {
  'codec-core': [],
  containers: ['codec-core'],
  drm: ['codec-core'],
  wasm: ['codec-core'],
  workers: ['codec-core', 'wasm'],
  bindings: ['codec-core', 'containers', 'drm', 'wasm', 'workers'],
};
/** They tell which container an input is. */
const CHOOSERS = ['containers/table.ts', 'containers/by-sync.ts'];
const IMPORT = /(?:\bfrom\s+|\bimport\s*\(?\s*)'([^']+)'/g;

const isNodeOnly = (file) => file.endsWith('.node.ts') || file.startsWith('bindings/cli/');

/** The format that a file belongs to, if any. */
const formatOf = (file) => file.match(/^containers\/formats\/([^/]+)\//)?.[1];
const codecOf = (file) => file.match(/^codec-core\/codecs\/([^/]+)\//)?.[1];

/** No format imports another, and the general machinery knows a codec only by its descriptor. */
function objectionToRoom(file, target) {
  const format = formatOf(target);
  if (format && format !== formatOf(file) && file.startsWith('containers/') && !CHOOSERS.includes(file)) {
    return `move what it needs of ${format} to containers/shared`;
  }
  const codec = codecOf(target);
  if (codec && codec !== codecOf(file) && file.startsWith('codec-core/'))
    return `codec-core may not single out ${codec}`;
  if (codec && /^(workers|drm|bindings\/(extraction|files|lanes|player))\//.test(file)) {
    return `what is special about ${codec} belongs in its descriptor`;
  }
  return undefined;
}

/** Why `file` may not import `specifier`, or nothing if it may. */
function objection(folder, file, specifier) {
  if (specifier.startsWith('node:') || specifier.endsWith('.node.js')) {
    if (!isNodeOnly(file)) return 'only *.node.ts files and the command may use Node';
    if (specifier.startsWith('node:')) return undefined;
  }
  let target;
  if (specifier.startsWith('.')) target = posix.join(posix.dirname(file), specifier);
  else if (specifier.startsWith('#')) target = specifier.slice(1).replace(/^kernels/, 'wasm');
  else return folder === 'codec-core' ? 'codec-core imports no package' : undefined;
  const [targetFolder] = target.split('/');
  const isAllowed = targetFolder === folder || MAY_IMPORT[folder].includes(targetFolder);
  return isAllowed ? objectionToRoom(file, target) : `${folder} may not import ${targetFolder}`;
}

const problems = [];
for (const folder of Object.keys(MAY_IMPORT).filter(existsSync)) {
  for (const name of readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.ts'))) {
    const file = `${folder}/${name.replaceAll(sep, '/')}`;
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(IMPORT)) {
      const reason = objection(folder, file, specifier);
      if (reason) problems.push(`${file} imports '${specifier}': ${reason}`);
    }
  }
}
console.log(problems.join('\n') || 'The import rules hold.');
process.exitCode = problems.length ? 1 : 0;
