// Checks the two promises: that programs written for the first release still work, and that what it stored still opens.
// It takes that commit's examples, manual and tests out of git, and runs them against today's build.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RELEASE = 'ff9684e';
const ROOT = fileURLToPath(new URL('..', import.meta.url));
const RELEASED_PATHS = ['README.md', 'LICENSE', 'docs', 'examples', 'test', 'vitest.config.mjs'];
const RELEASED_TESTS = [
  // The README's programs, and the types of every program in the manual.
  'test/docs',
  'test/examples.test.mjs',
  // The example plugin, the command's key flags, and the licences in stored-v1.
  'test/drm',
];

const git = (...args) => execFileSync('git', args, { cwd: ROOT, maxBuffer: 2 ** 30 });

function layOutRelease(folder) {
  if (`${git('rev-parse', '--is-shallow-repository')}`.trim() === 'true') git('fetch', '--unshallow');
  execFileSync('tar', ['-x'], { cwd: folder, input: git('archive', RELEASE, ...RELEASED_PATHS) });
  // With today's manifest and build, the folder's own imports of `decant-audio` lead to today's code.
  for (const path of ['package.json', 'dist']) cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const compilerOptions = { strict: true, noEmit: true, target: 'es2022', module: 'nodenext', types: ['node'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ include: ['test/consumer/*.mts'], compilerOptions }));
}

const folder = mkdtempSync(join(tmpdir(), 'decant-release-'));

function check(title, ...args) {
  console.log(`\n${title}`);
  execFileSync(process.execPath, args, { cwd: folder, stdio: 'inherit' });
}

try {
  layOutRelease(folder);
  check('The type tests', 'node_modules/typescript/bin/tsc');
  check('Every entry point', 'test/consumer/import.mjs');
  check(
    'The demo, as Vite builds it',
    'node_modules/vite/bin/vite.js',
    'build',
    'examples/demo/page',
    '--logLevel',
    'warn',
  );
  check('The examples, the manual and the stored licences', 'node_modules/vitest/vitest.mjs', 'run', ...RELEASED_TESTS);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
