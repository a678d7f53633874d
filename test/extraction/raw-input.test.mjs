import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, openAudio, probe } from 'decant-audio';
import { expect, test } from 'vitest';
import { decodeBothWays, expectFrames, takeApart } from '../containers/stamped-support.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { decant, scratchFolder } from '../support/process.mjs';

async function headerless(name, encoding) {
  const { packets, format } = await takeApart(fixtureBytes(name));
  const rawInput = { encoding, sampleRate: format.sampleRate, channelCount: format.channelCount };
  return {
    bytes: Buffer.concat(packets.map(({ data }) => data)),
    rawInput,
    expected: await decode(fixtureBytes(name)),
  };
}

test.each([
  ['pcm/s24le.wav', 's24le'],
  ['pcm/mulaw.wav', 'mulaw'],
  ['pcm/alaw.wav', 'alaw'],
  ['speech/gsm.aifc', 'gsm'],
  ['speech/g722.au', 'g722'],
])('the audio of %s decodes as %s', async (name, encoding) => {
  const { bytes, rawInput, expected } = await headerless(name, encoding);
  expectFrames(await decodeBothWays(bytes, { rawInput, strict: true }), expected);
  expect(await probe(bytes, { rawInput })).toMatchObject({
    container: 'raw',
    tracks: [{ frameCount: expected.frameCount }],
  });
  const file = await openAudio(bytes, { rawInput });
  expectFrames(await decode(file, { start: 100 / expected.sampleRate }), expected, 100);
  await expect(decode(file, { rawInput: { ...rawInput, sampleRate: 1 } })).rejects.toThrow(/openAudio/);
  await file.close();
  await expect(decode(bytes)).rejects.toThrow(/rawInput or --raw-input/);
});

test('what it cannot be is refused', async () => {
  const decodeAs = (rawInput) => decode(new Uint8Array(990), { rawInput });
  await expect(decodeAs({ encoding: 'mp3', sampleRate: 8000, channelCount: 1 })).rejects.toThrow(/rawInput.encoding/);
  await expect(decodeAs({ encoding: 'alaw', channelCount: 1 })).rejects.toThrow(/rawInput.sampleRate/);
  await expect(decodeAs({ encoding: 'gsm', sampleRate: 8000, channelCount: 2 })).rejects.toMatchObject({
    code: 'UNSUPPORT',
  });
});

test('the command takes it', async () => {
  const { bytes, rawInput, expected } = await headerless('pcm/mulaw.wav', 'mulaw');
  const path = join(scratchFolder(), 'call.ul');
  writeFileSync(path, bytes);
  const { stdout } = await decant(['decode', path, '-o', '-', '--raw-input', Object.values(rawInput).join(':')]);
  expectFrames(await decode(stdout), expected);
  expect((await decant(['probe', path, '--raw-input', 'mulaw:8000'])).status).toBe(2);
});
