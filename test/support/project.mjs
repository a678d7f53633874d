// Another project, which depends on the built package.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ROOT, scratchFolder, start } from './process.mjs';

/** A folder in which the package and its dependencies can be imported. */
export function projectFolder() {
  const folder = scratchFolder();
  fs.mkdirSync(join(folder, 'node_modules'));
  fs.symlinkSync(ROOT, join(folder, 'node_modules/decant-audio'), 'junction');
  for (const name of ['mediabunny', '@types', 'esbuild', 'vite', 'wavesurfer.js', 'ebur128-wasm']) {
    fs.symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  return folder;
}

/** Of all the JavaScript and TypeScript in the folder, as text. */
export async function typeErrorsIn(cwd) {
  const compilerOptions = {
    ...{ checkJs: true, noEmit: true, strict: true, noImplicitAny: false, skipLibCheck: true },
    ...{ module: 'nodenext', target: 'esnext', types: ['node'] },
  };
  fs.writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  const { status, stdout } = await start(process.execPath, [tsc], { cwd }).done;
  return status === 0 ? '' : `Exit status ${status}\n${stdout}`;
}
