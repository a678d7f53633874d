import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { configureWorkers, decode, decodeStream, openAudio } from 'decant-audio';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { cpuQuota } from '../../dist/workers/core-count.node.js';
import { openSystem } from '../drm/support.mjs';
import { demux, playOnce } from '../support/codec.mjs';
import { repeated } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { scratchFolder } from '../support/process.mjs';

const CLIP = fixture('mpeg/no-header.mp3');
const LONG_MP3 = repeated(fixtureBytes(CLIP.name), 100);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const never = new Promise(() => {});

afterEach(() => configureWorkers({ maxThreads: undefined }));

test.each([
  ['a path', () => CLIP.path],
  ['bytes', () => fixtureBytes(CLIP.name)],
  ['an open file', () => openAudio(CLIP.path)],
])('calls on %s that are made at once finish in about their order', async (_, makeSource) => {
  configureWorkers({ maxThreads: 2 });
  const source = await makeSource();
  const order = [];
  await Promise.all(times(400, (index) => decode(source, { end: 0.25 }).then(() => order.push(index))));
  await source.close?.();
  expect(Math.max(...order.map((index, place) => index - place))).toBeLessThan(8);
});

describe('a call holds no turn while it waits for', () => {
  async function* stalling(byteCount, name = CLIP.name) {
    yield fixtureBytes(name).subarray(0, byteCount);
    await never;
  }

  function sessionWithoutKeys() {
    const session = openSystem().createMediaKeySession();
    session.on('keyRequired', () => {});
    return session;
  }

  test.each([
    ['its consumer', (signal) => decodeStream(LONG_MP3, { signal }).next()],
    ['the start of its stream', (signal) => decode(stalling(2), { signal })],
    ['the rest of its stream', (signal) => decode(stalling(8000), { signal })],
    ['the rest of a stream that is being spooled', (signal) => decode(stalling(3000, 'mp4/aac.m4a'), { signal })],
    ["its source's read", (signal) => decode({ size: 10_000, read: () => never }, { signal })],
    ['a key', (signal) => decode(fixtureBytes('mp4/cenc.mp4'), { signal, session: sessionWithoutKeys() })],
  ])('%s', async (_, begin) => {
    configureWorkers({ maxThreads: 1 });
    for (const controller of times(20, () => new AbortController())) {
      begin(controller.signal).catch(() => {});
      onTestFinished(() => controller.abort());
    }
    expect((await decode(CLIP.path)).frameCount).toBe(CLIP.frameCount);
  });

  test('another call', async () => {
    configureWorkers({ maxThreads: 1 });
    const bytes = fixtureBytes(CLIP.name);
    const read = (offset, length) => decode(bytes).then(() => bytes.subarray(offset, offset + length));
    const results = await Promise.all(times(20, () => decode({ size: bytes.length, read })));
    expect(results.map(({ frameCount }) => frameCount)).toEqual(times(20, () => CLIP.frameCount));
  });
});

test('a call that waits its turn can be aborted, and a codec does not wait', async () => {
  const { track, packets } = await demux(fixtureBytes(CLIP.name));
  let doneCount = 0;
  const crowd = Promise.all(times(1000, () => decode(CLIP.path).then(() => doneCount++)));
  const controller = new AbortController();
  const last = decode(CLIP.path, { signal: controller.signal });
  controller.abort(new Error('Enough'));
  await expect(last).rejects.toThrow('Enough');
  expect((await playOnce(track.mime, track.format, packets)).bytes.length).toBe(
    CLIP.frameCount * CLIP.channelCount * 2,
  );
  expect(doneCount).toBeLessThan(500);
  await crowd;
});

test.each([
  ['a container under version 2', '0::/', { 'cpu.max': '150000 100000' }, 1.5],
  ['no quota', '0::/a', { 'cpu.max': 'max 100000', 'a/cpu.max': 'max 100000' }, Infinity],
  ['a group above', '0::/a/b', { 'a/cpu.max': '200000 100000', 'a/b/cpu.max': '400000 100000' }, 2],
  [
    'version 1',
    '5:memory:/x\n4:cpu,cpuacct:/docker/x',
    { 'cpu,cpuacct/cpu.cfs_quota_us': '50000', 'cpu,cpuacct/cpu.cfs_period_us': '100000' },
    0.5,
  ],
  ['version 1 with no quota', '4:cpu:/', { 'cpu/cpu.cfs_quota_us': '-1', 'cpu/cpu.cfs_period_us': '100000' }, Infinity],
])('the CPU quota of %s', (_, groups, files, cores) => {
  const root = scratchFolder();
  const named = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
  for (const [name, text] of [['proc/self/cgroup', groups], ...named]) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), `${text}\n`);
  }
  expect(cpuQuota(root)).toBe(cores);
});
