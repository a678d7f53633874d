import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../dist/${path}`, import.meta.url), 'utf8');
const list = (folder) => readdirSync(new URL(`../dist/${folder}`, import.meta.url)).map((file) => `${folder}/${file}`);
const scripts = [...list('web'), ...list('node')].filter((path) => /\.c?js$/.test(path));

test.each([
  ['mpg123', 'GNU LESSER GENERAL PUBLIC LICENSE'],
  ['libopus', 'Internet Society, IETF or IETF Trust'],
  ['libflac', 'Xiph.org Foundation nor'],
  ['opencore-amr', 'END OF TERMS AND CONDITIONS'],
  ['puff', 'Mark Adler'],
])('dist/web has the licence of %s', (library, phrase) => {
  const sections = read('web/LICENSES.txt').split(/^-{80}\n/m);
  expect(sections.find((section) => section.startsWith(`${library}\n`))).toContain(phrase);
});

test.each([
  ['mpg123', 'mpeg_decoder_feed', ['web/mpg123.js']],
  ['the speech model', 'opus_ml_frame_decoder_create', ['web/opus-enhanced.js']],
  ['codec-parser', 'Unsupported Codec', []],
])('%s is in no bundle but its own', (_, telltale, expected) => {
  expect(scripts.filter((path) => read(path).includes(telltale))).toEqual(expected);
});
