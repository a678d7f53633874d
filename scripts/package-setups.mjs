// The set-ups in which servers run the package. Each decodes a long file, and must give what plain Node does.
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { buildSync } from 'esbuild';
import { fixtureBytes } from '../test/support/fixtures.mjs';

/** They are installed for the run and not with the project, since they outweigh all else that it needs. */
const TOOLS = [
  ...['webpack@5.114.1', 'next@16.5.3', 'react@19.3.1', 'react-dom@19.3.1', 'jest@30.5.2'],
  ...['@arethetypeswrong/cli@0.18.5', 'publint@0.3.25', 'typescript@5.9.3', '@types/node@20'],
];
const LONG_FILE_REPEATS = 60;
const WEBPACK = `require('webpack')({ mode: 'production', target: 'node', entry: './server.mjs', output: { path: process.argv[1] } },
  (error, stats) => { if (error || stats.hasErrors() || stats.hasWarnings()) throw error ?? new Error(stats.toString('errors-warnings')); })`;

/** `run`, `check` and `expectEqual` are those of check-package.mjs. */
export function checkSetups({ app, tarball, run, check, expectEqual }) {
  const node = process.execPath;
  const env = { LONG_FILE: join(app, 'long.mp3'), NEXT_TELEMETRY_DISABLED: '1' };
  writeFileSync(env.LONG_FILE, Buffer.concat(new Array(LONG_FILE_REPEATS).fill(fixtureBytes('mpeg/no-header.mp3'))));
  const inApp = (...words) => run(app, words, { env }).trim();
  if (!check('the tools install', () => inApp('npm', 'install', '--no-audit', '--no-fund', ...TOOLS))) return;
  const expected = inApp(node, 'server.mjs');
  env.EXPECTED = expected;
  const expectDecoding = (...words) =>
    expectEqual(
      inApp(...words)
        .split('\n')
        .at(-1),
      expected,
    );

  /** A bundle must not find the package that it was made from. */
  function expectAlone(...words) {
    const [installed, aside] = [join(app, 'node_modules/decant-audio'), join(app, 'aside')];
    renameSync(installed, aside);
    try {
      expectDecoding(...words);
    } finally {
      renameSync(aside, installed);
    }
  }

  check('plain Node decodes on workers', () => expectEqual(/^[\da-f]{64} \d+$/.test(expected), true));
  check('require', () => expectDecoding(node, 'server.cjs'));
  check('Jest', () => inApp('npx', '--no', 'jest', 'jest.test.cjs', '--testMatch', '**/*.test.cjs'));
  check('the permission model', () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
    expectEqual(inApp(node, flag, '--allow-fs-read=*', 'server.mjs'), `${expected} NO_WORKERS`);
  });
  for (const [title, entry, outfile, options] of [
    ['esbuild, as CommonJS', 'server.cjs', 'bundle.cjs', { format: 'cjs' }],
    ['esbuild, as an ES module', 'server.mjs', 'bundle.mjs', { format: 'esm', minify: true }],
    ['esbuild, with conditions of its own', 'server.mjs', 'bundle.mjs', { format: 'esm', conditions: ['production'] }],
  ]) {
    check(title, () => {
      const settings = {
        entryPoints: [entry],
        outfile,
        bundle: true,
        platform: 'node',
        absWorkingDir: app,
        logLevel: 'silent',
      };
      expectEqual(buildSync({ ...settings, ...options }).warnings[0]?.text, undefined);
      expectAlone(node, outfile);
    });
  }
  check('webpack', () => {
    inApp(node, '-e', WEBPACK, join(app, 'webpack'));
    expectAlone(node, 'webpack/main.js');
    // Its minifier can break nested template strings, and one run does not load every chunk.
    for (const file of readdirSync(join(app, 'webpack')).filter((name) => name.endsWith('.js'))) {
      new Script(readFileSync(join(app, 'webpack', file), 'utf8'), { filename: file });
    }
  });
  check('Next.js', () => {
    inApp('npx', '--no', 'next', 'build');
    expectAlone(node, 'ask-next.mjs');
  });
  for (const [module, moduleResolution] of [
    ['commonjs', 'node10'],
    ['node16', 'node16'],
  ]) {
    check(`the types hold for CommonJS under ${moduleResolution}`, () => {
      const flags = [
        '--module',
        module,
        '--moduleResolution',
        moduleResolution,
        '--target',
        'es2022',
        '--types',
        'node',
      ];
      inApp(node, 'node_modules/typescript/bin/tsc', '--noEmit', '--strict', ...flags, 'library.cts');
    });
  }
  check('arethetypeswrong', () => inApp('npx', '--no', 'attw', tarball));
  check('publint', () => inApp('npx', '--no', 'publint', 'run', tarball, '--strict'));
}
