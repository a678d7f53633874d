// Builds dist/: TypeScript to JavaScript, each AssemblyScript kernel to a module that holds its WASM as base64, and
// the bundles for Node and for browsers.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildKernels } from './build-kernels.mjs';
import { buildCommandAndWorker, buildLibraryForNode } from './build-node.mjs';
import { buildPackaged } from './build-packaged.mjs';
import { buildForBrowsers, buildTagParser, useBuiltDecoder } from './build-web.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
// `npm run typecheck` does the checking.
execFileSync(process.execPath, [join(typescript, 'bin/tsc'), '--noCheck'], { stdio: 'inherit' });
await buildKernels();
await buildPackaged();
const tagParser = await buildTagParser();
await buildCommandAndWorker();
await buildForBrowsers(tagParser);
for (const adapter of ['mpg123', 'libflac']) useBuiltDecoder(adapter);
await buildLibraryForNode();
// Last, so that the package does not hold the speech model twice.
useBuiltDecoder('opus-ml', 'opus-enhanced');
chmodSync(JSON.parse(readFileSync('package.json', 'utf8')).bin.decant, 0o755);
