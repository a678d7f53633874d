import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ENCRYPTED_FILE } from '../drm/support.mjs';
import { fixture } from '../support/fixtures.mjs';
import { ROOT, scratchFolder, start } from '../support/process.mjs';

const read = (page) => fs.readFileSync(join(ROOT, page), 'utf8');
const docs = fs.readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
const PAGES = ['README.md', ...docs.map((name) => `docs/${name}`)];

const examplesOf = (page) => [...read(page).matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);

/** A folder in which the package and its dependencies can be imported. */
function projectFolder() {
  const folder = scratchFolder();
  fs.mkdirSync(join(folder, 'node_modules'));
  fs.symlinkSync(ROOT, join(folder, 'node_modules/decant-audio'), 'junction');
  for (const name of ['mediabunny', '@types', 'esbuild', 'vite']) {
    fs.symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  return folder;
}

test("the README's examples run, and exit by themselves", async () => {
  const cwd = projectFolder();
  const { path, frameCount, sampleRate } = fixture('mpeg/cbr.mp3');
  fs.copyFileSync(path, join(cwd, 'song.mp3'));
  fs.copyFileSync(ENCRYPTED_FILE, join(cwd, 'protected.m4a'));
  const outputs = [];
  for (const code of examplesOf('README.md')) {
    fs.writeFileSync(join(cwd, 'example.mjs'), code);
    const { status, stdout, stderr } = await start(process.execPath, ['example.mjs'], { cwd }).done;
    expect([status, stderr]).toEqual([0, '']);
    outputs.push(`${stdout}`);
  }
  expect(outputs).toEqual([
    expect.stringMatching(/^8000\n0 \d+\n/),
    expect.stringContaining(`\n0 bytes at ${Math.round((frameCount * 1e6) / sampleRate)} µs\n`),
    '44100\n',
  ]);
});

test('every example type-checks against the built package', async () => {
  const cwd = projectFolder();
  for (const page of PAGES) {
    for (const [index, code] of examplesOf(page).entries()) {
      fs.writeFileSync(join(cwd, `${page.replace(/\W/g, '-')}-${index}.mjs`), `${code}\nexport {};\n`);
    }
  }
  fs.copyFileSync(join(ROOT, 'test/docs/context.d.ts'), join(cwd, 'context.d.ts'));
  const compilerOptions = {
    ...{ checkJs: true, noEmit: true, strict: true, noImplicitAny: false, skipLibCheck: true },
    ...{ module: 'nodenext', target: 'esnext', types: ['node'] },
  };
  fs.writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  const { status, stdout } = await start(process.execPath, [tsc], { cwd }).done;
  expect([`${stdout}`, status]).toEqual(['', 0]);
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    if (!fs.existsSync(join(ROOT, target))) return true;
    return anchor && ![...read(target).matchAll(/^#+ (.+)$/gm)].some(([, heading]) => anchorOf(heading) === anchor);
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
