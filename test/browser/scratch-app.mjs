// An application outside the repository, with the packed package and its dependencies in its node_modules.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import esbuild from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const run = promisify(execFile);

async function unpackPackage(folder) {
  const target = join(folder, 'node_modules/decant-audio');
  const tarball = (await run('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], { cwd: ROOT })).stdout;
  mkdirSync(target, { recursive: true });
  await run('tar', ['-xzf', tarball.trim().split('\n').at(-1), '-C', target, '--strip-components=1'], { cwd: folder });
}

/** Copies and not links, since bundlers treat a linked package as the application's own source. */
function copyDependencies(folder) {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  for (const [path, { dev }] of Object.entries(packages)) {
    if (!path || dev || !existsSync(join(ROOT, path))) continue;
    cpSync(join(ROOT, path), join(folder, path), { recursive: true, dereference: true });
  }
}

/** Makes an application of the files in `sourceFolder`. Returns `{ folder, buildWithVite, buildWithEsbuild, remove }`. */
export async function createApp(sourceFolder) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'decant-app-')));
  cpSync(sourceFolder, folder, { recursive: true });
  const manifest = { private: true, type: 'module', dependencies: { 'decant-audio': '*' } };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  copyDependencies(folder);
  await unpackPackage(folder);
  return {
    folder,
    /** Returns the output folder. A warning fails the build: it is how Vite reports a Node module in the bundle. */
    async buildWithVite(flags = []) {
      const command = [join(ROOT, 'node_modules/vite/bin/vite.js'), 'build', '--logLevel', 'warn', ...flags];
      const env = { ...process.env, NODE_ENV: 'production' };
      const { stdout, stderr } = await run(process.execPath, command, { cwd: folder, env });
      if (stdout || stderr) throw new Error(`Vite warned:\n${stdout}${stderr}`);
      return join(folder, 'dist');
    },
    /** As docs/bundling.md says to. Returns the output folder. */
    async buildWithEsbuild() {
      const entryPoints = {
        main: './main.js',
        'decant-worker': 'decant-audio/worker',
        'decant-worklet': 'decant-audio/worklet',
      };
      const options = { bundle: true, splitting: true, format: 'esm', minify: true, outdir: 'dist' };
      const { warnings } = await esbuild.build({ entryPoints, ...options, absWorkingDir: folder, logLevel: 'silent' });
      if (warnings.length > 0) throw new Error(`esbuild warned: ${warnings[0].text}`);
      cpSync(join(folder, 'index.html'), join(folder, 'dist/index.html'));
      return join(folder, 'dist');
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
