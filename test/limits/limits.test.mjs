import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { LIMITS } from '../../dist/codec-core/limits.js';
import { cappedNode } from '../support/capped.mjs';
import { MIB } from './inputs.mjs';
import { SWOLLEN_FILES } from './swollen.mjs';
import { FALSE_CLAIMS, LONG_GAPS, PAST_LIMITS } from './trials.mjs';

const CAP_MIB = 768;
const SCRIPT = fileURLToPath(new URL('attempt.mjs', import.meta.url));

/** Where a limit is on what has been read, that much must be. Anywhere else a refusal comes from the header. */
const MUST_READ_BYTES = {
  'manifestBytes: an endless playlist': LIMITS.manifestBytes,
  'segmentBytes: an endless segment': LIMITS.segmentBytes,
  'packetBytes: Ogg': LIMITS.packetBytes,
  'syncSearchBytes: zeros': LIMITS.syncSearchBytes,
};

const results = {};
beforeAll(async () => {
  for (const flags of [[], ['--browser-spool']]) {
    const { stdout, stderr } = await promisify(execFile)(...cappedNode(CAP_MIB, [SCRIPT, ...flags]));
    expect(stderr).toBe('');
    Object.assign(results, JSON.parse(stdout));
  }
}, 240_000);

test.runIf(process.platform === 'linux')('the cap on memory holds', () => {
  expect(results.hugeAllocation.message).toMatch(/allocation failed/);
});

const trials = Object.entries(PAST_LIMITS).flatMap(([limit, all]) => Object.keys(all).map((name) => [limit, name]));

test.each(trials)('past %s, %s is refused by that name, without reading on', (limit, name) => {
  const { code, message, readBytes } = results[`${limit}: ${name}`];
  expect(message).toContain(`limit ${limit} of ${LIMITS[limit]}`);
  expect(code).toBe(limit === 'syncSearchBytes' ? 'UNSUPPORTED_FORMAT' : 'LIMIT_EXCEEDED');
  expect(readBytes).toBeLessThan((MUST_READ_BYTES[`${limit}: ${name}`] ?? 0) + 2 * MIB);
});

test.each(Object.keys(LONG_GAPS))('past gapSeconds, a hole in %s is closed up, with a warning', (name) => {
  const { seconds, warnings } = results[`gap: ${name}`];
  expect(seconds).toBeLessThan(1);
  expect(warnings.join()).toContain(`limit gapSeconds of ${LIMITS.gapSeconds}`);
});

test.each(Object.keys(FALSE_CLAIMS))('hours that are claimed by %s are not allocated for', (name) => {
  expect(results[`claim: ${name}`]).toMatchObject({
    seconds: expect.toSatisfy((seconds) => seconds > 0 && seconds < 2),
  });
});

test.each(Object.keys(SWOLLEN_FILES))('%s do not swell past the cap', (name) => {
  const { frameCount, code, message } = results[`swollen: ${name}`];
  if (name.includes('stripped')) expect([code, message]).toEqual(['UNSUPPORT', expect.stringMatching(/more than/i)]);
  else expect(frameCount, message).toBeGreaterThan(0);
});

test('forty minutes of filled holes stream in bounded memory', () => {
  expect(results.manyGaps.seconds).toBeCloseTo(40 * 59, 1);
});

test('nesting needs no limit', () => {
  expect(results.nesting).toMatchObject({ seconds: 0.2, warnings: [] });
});

test('every limit has a trial, and a row in the manual with its value', () => {
  // These refuse nothing. The tags' are tried in test/metadata.
  const lenient = ['gapSeconds', 'tagTextBytes', 'pictureBytes', 'tagEntries', 'streamHeadBytes'];
  expect([...Object.keys(PAST_LIMITS), ...lenient].sort()).toEqual(Object.keys(LIMITS).sort());
  const manual = readFileSync(new URL('../../docs/reliability.md', import.meta.url), 'utf8');
  const rows = [...manual.matchAll(/^\| `(\w+)` \| ([\d,]+) ?(Mi|Gi)?/gm)];
  const scales = { Mi: MIB, Gi: 1024 * MIB };
  const stated = rows.map(([, name, digits, unit]) => [name, digits.replaceAll(',', '') * (scales[unit] ?? 1)]);
  expect(Object.fromEntries(stated)).toEqual(LIMITS);
});
