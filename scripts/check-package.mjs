// Installs the package as users do, from a tarball and from git's HEAD, and tries the command, the library and the types.
// From the tarball it also tries the set-ups of servers.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { fixture } from '../test/support/fixtures.mjs';
import { checkSetups } from './package-setups.mjs';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const INSTALL_TIMEOUT_MS = 15 * 60_000;
/** Below the pool's watchdog, which would end a worker that wrongly keeps the process alive. */
const EXIT_TIMEOUT_MS = 25_000;
const SAMPLES = ['mpeg/cbr.mp3', 'flac/16-bit.flac'].map(fixture);

const STRICT = { strict: true, noEmit: true, skipLibCheck: false, target: 'es2022' };
const NODE = { module: 'nodenext', types: ['node'], typeRoots: [join(ROOT, 'node_modules/@types')] };
const CONSUMERS = {
  'nodenext resolution': { files: ['library.mts', 'player.mts'], options: { ...NODE, lib: ['es2022', 'dom'] } },
  'nodenext resolution, without the DOM': { files: ['library.mts'], options: { ...NODE, lib: ['es2022'] } },
  'bundler resolution, without Node': {
    files: ['library.mts', 'player.mts'],
    options: { module: 'esnext', moduleResolution: 'bundler', types: [], lib: ['es2022', 'dom'] },
  },
};

const counts = { passed: 0, failed: 0 };

/** Returns whether it passed. */
function check(title, action) {
  try {
    action();
    counts.passed++;
    console.log(`ok      ${title}`);
    return true;
  } catch (error) {
    counts.failed++;
    console.log(`FAILED  ${title}\n${error.message}`);
    return false;
  }
}

/** Returns standard output, or throws all the output. */
function run(cwd, [command, ...args], { timeout = INSTALL_TIMEOUT_MS, env } = {}) {
  const options = { cwd, timeout, env: { ...process.env, ...env }, encoding: 'utf8' };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (error || status !== 0) throw new Error(`${error?.message ?? `Exit status ${status}`}\n${stdout}${stderr}`);
  return stdout;
}

function expectEqual(actual, expected) {
  if (actual !== expected) throw new Error(`Expected ${expected}, got ${actual}`);
}

function packTarball(scratch) {
  run(ROOT, ['npm', 'pack', '--pack-destination', scratch]);
  return join(
    scratch,
    readdirSync(scratch).find((file) => file.endsWith('.tgz')),
  );
}

const gitUrl = () => `git+${pathToFileURL(ROOT)}#${run(ROOT, ['git', 'rev-parse', 'HEAD']).trim()}`;

function checkRunning(origin, app) {
  for (const { name, path, frameCount, channelCount } of SAMPLES) {
    check(`${origin}: the command decodes ${name}`, () => {
      const flags = ['-o', 'out.raw', '--raw', '--format', 's16', '--force'];
      run(app, ['npx', '--no', 'decant', 'decode', path, ...flags], { timeout: EXIT_TIMEOUT_MS });
      expectEqual(readFileSync(join(app, 'out.raw')).length, 2 * frameCount * channelCount);
    });
    check(`${origin}: the library decodes ${name}, on a worker too, and lets the process exit`, () => {
      expectEqual(
        run(app, [process.execPath, 'decode.mjs', path], { timeout: EXIT_TIMEOUT_MS }),
        `${frameCount} ${frameCount}\n`,
      );
    });
  }
  check(`${origin}: every entry point loads`, () =>
    run(app, [process.execPath, 'import.mjs'], { timeout: EXIT_TIMEOUT_MS }),
  );
}

function checkTypes(origin, app) {
  for (const [title, { files, options }] of Object.entries(CONSUMERS)) {
    check(`${origin}: the types hold under ${title}`, () => {
      writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ files, compilerOptions: { ...STRICT, ...options } }));
      run(app, [process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc')]);
      rmSync(join(app, 'tsconfig.json'));
    });
  }
}

const ORIGINS = { tarball: packTarball, git: gitUrl };
const scratch = mkdtempSync(join(tmpdir(), 'decant-package-'));
try {
  for (const origin of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ORIGINS)) {
    const app = join(scratch, origin);
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), '{ "private": true }');
    let spec;
    const install = () => {
      spec = ORIGINS[origin](scratch);
      run(app, ['npm', 'install', '--no-audit', '--no-fund', spec]);
    };
    if (!check(`${origin}: it installs`, install)) continue;
    cpSync(join(ROOT, 'test/consumer'), app, { recursive: true });
    checkRunning(origin, app);
    checkTypes(origin, app);
    if (origin === 'tarball') checkSetups({ app, tarball: spec, run, check, expectEqual });
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
console.log(`${counts.passed} passed, ${counts.failed} failed`);
process.exitCode = counts.failed > 0 ? 1 : 0;
