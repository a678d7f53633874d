import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { fixture } from './support/fixtures.mjs';
import { start } from './support/process.mjs';

test.each(['mpeg/cbr.mp3', 'ogg/stereo.opus', 'ogg/mono-8k.oga'])('the callback example decodes %s', async (name) => {
  const { path, frameCount } = fixture(name);
  const { channelData } = await decode(path);
  const peak = Math.max(
    ...channelData.map((samples) => samples.reduce((max, sample) => Math.max(max, Math.abs(sample)), 0)),
  );
  const { status, stdout, stderr } = await start(process.execPath, ['examples/callbacks.mjs', path]).done;
  expect([status, stderr]).toEqual([0, '']);
  expect(`${stdout}`).toBe(`${frameCount} frames, peak ${(20 * Math.log10(peak)).toFixed(1)} dBFS\n`);
});

test('the callback example goes through a chain that changes codec, and refuses a file that needs a key', async () => {
  const run = (name) => start(process.execPath, ['examples/callbacks.mjs', fixture(name).path]).done;
  const chain = await run('ogg/chained.ogg');
  expect(`${chain.stdout}`).toMatch(new RegExp(`^Now audio/.*\n${fixture('ogg/chained.ogg').frameCount} frames`, 's'));
  expect(await run('mp4/cenc.mp4')).toMatchObject({ status: 1, stderr: expect.stringContaining('no session') });
});
