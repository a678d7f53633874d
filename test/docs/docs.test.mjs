import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { fixture } from '../support/fixtures.mjs';
import { ROOT, start } from '../support/process.mjs';
import { projectFolder, typeErrorsIn } from '../support/project.mjs';
import { examplesOf, PAGES, read } from './pages.mjs';

test("the README's examples for Node run, and exit by themselves", async () => {
  const cwd = projectFolder();
  const { path, frameCount, sampleRate } = fixture('mpeg/cbr.mp3');
  fs.copyFileSync(path, join(cwd, 'song.mp3'));
  const outputs = [];
  for (const code of examplesOf('README.md').filter((example) => !example.includes('AudioPlayer'))) {
    fs.writeFileSync(join(cwd, 'example.mjs'), code);
    const { status, stdout, stderr } = await start(process.execPath, ['example.mjs'], { cwd }).done;
    expect([status, stderr]).toEqual([0, '']);
    outputs.push(`${stdout}`);
  }
  expect(outputs).toEqual([
    '8000\n',
    expect.stringContaining(`\n0 bytes at ${Math.round((frameCount * 1e6) / sampleRate)} µs\n`),
  ]);
  expect(await decode(join(cwd, 'song.wav'))).toMatchObject({ frameCount, sampleRate });
});

test('every example type-checks against the built package', async () => {
  const cwd = projectFolder();
  for (const page of PAGES) {
    for (const [index, code] of examplesOf(page).entries()) {
      fs.writeFileSync(join(cwd, `${page.replace(/\W/g, '-')}-${index}.mjs`), `${code}\nexport {};\n`);
    }
  }
  fs.copyFileSync(join(ROOT, 'test/docs/context.d.ts'), join(cwd, 'context.d.ts'));
  expect(await typeErrorsIn(cwd)).toBe('');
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
