// What sets `opus-enhanced` apart. opus.test.mjs holds it to what the two share.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { decode } from 'decant-audio';
import { OggOpusDecoder } from 'ogg-opus-decoder';
import { describe, expect, test } from 'vitest';
import { fixture, fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { joinPages, PageFlag, renumber, splitPages } from '../support/ogg-pages.mjs';
import { snrDb } from '../support/signals.mjs';
import { decodePackets, distance, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const SPEECH = 'packaged/speech.opus';
const FRAMES = 960;
const enhance = (source, options) => decode(source, { decoder: 'opus-enhanced', ...options });

test("low-bitrate speech differs from plain Opus, and is the package's own decode", async () => {
  const [enhanced] = (await enhance(fixtureBytes(SPEECH))).channelData;
  const [plain] = (await decode(fixtureBytes(SPEECH))).channelData;
  const own = new OggOpusDecoder({ speechQualityEnhancement: 'nolace' });
  const { channelData } = await own.decodeFile(fixtureBytes(SPEECH));
  expect(enhanced.length).toBe(fixture(SPEECH).frameCount);
  expect(distance(enhanced, channelData[0])).toBe(0);
  expect(snrDb(enhanced, plain)).toBeGreaterThan(3);
  expect(snrDb(enhanced, plain)).toBeLessThan(25);
});

/** Some of their streams are hybrid, whose SILK half is enhanced. */
const ENHANCED = [
  SPEECH,
  'matroska/speakers.webm',
  'mp4/speakers-opus.mp4',
  'ogg/family-255.opus',
  'systems/opus-5.1.mpegts',
];

test.each(fixtures.filter(({ codec, name }) => codec === 'opus' && name !== 'ogg/chained.ogg'))(
  '$name has the length and the channels that `opus` gives, and the samples where nothing is enhanced',
  async ({ name, path, options }) => {
    const { channelData: plain, ...plainFacts } = await decode(path, options);
    const { channelData, ...facts } = await enhance(path, options);
    expect(facts).toEqual(plainFacts);
    for (const [channel, samples] of channelData.entries()) {
      if (ENHANCED.includes(name)) expect(snrDb(samples, plain[channel])).toBeGreaterThan(3);
      else expect(distance(samples, plain[channel])).toBeLessThan(1e-4);
    }
  },
);

test.each([
  ['lost', () => LOST],
  ['malformed', (packet) => packet.subarray(0, 2)],
])('a %s packet amid music has the length and the report that `opus` gives it', async (_, spoil) => {
  const { format, packets } = await packetsOf('ogg/speakers-3.opus');
  const spoilt = packets.with(6, spoil(packets[6]));
  const { channels: plain, ...plainFacts } = await decodePackets('opus', format, spoilt);
  const { channels, ...facts } = await decodePackets('opus-enhanced', format, spoilt);
  expect(facts).toEqual(plainFacts);
  const concealedPeak = peakOf(channels[0].subarray(6 * FRAMES, 7 * FRAMES));
  expect(concealedPeak).toBeGreaterThan(0.01);
  expect(concealedPeak).toBeLessThan(1.5 * peakOf(plain[0]));
});

test('a loss amid speech is concealed at its length, and decoding recovers', async () => {
  const { format, packets } = await packetsOf(SPEECH);
  const [clean] = (await decodePackets('opus-enhanced', format, packets)).channels;
  const { channels, errors } = await decodePackets('opus-enhanced', format, packets.with(12, LOST).with(13, LOST));
  const concealedPeak = peakOf(channels[0].subarray(12 * FRAMES, 14 * FRAMES));
  expect([channels[0].length, errors]).toEqual([clean.length, []]);
  expect(concealedPeak).toBeGreaterThan(0.3 * peakOf(clean));
  expect(concealedPeak).toBeLessThan(1.5 * peakOf(clean));
  expect(snrDb(channels[0].subarray(100 * FRAMES), clean.subarray(100 * FRAMES))).toBeGreaterThan(30);
});

test('more streams than its memory holds are refused', async () => {
  const { format, packets } = await packetsOf(SPEECH);
  const codecConfig = Buffer.concat([format.codecConfig.subarray(0, 18), Buffer.of(255, 200, 0, 0)]);
  await expect(decodePackets('opus-enhanced', { ...format, codecConfig }, packets)).rejects.toMatchObject({
    code: 'UNSUPPORT',
    message: expect.stringContaining('not 200; use the decoder opus'),
  });
});

describe('in a minute of speech and music by turns', async () => {
  const [speech, music] = await Promise.all([SPEECH, 'ogg/short.opus'].map(packetsOf));
  const turn = [...speech.packets, ...Array(10).fill(music.packets).flat()];
  const packets = Array.from({ length: 3000 }, (_, index) => turn[index % turn.length]);
  const [head, tags] = splitPages(fixtureBytes(SPEECH));
  const pages = packets.map((packet, index) => ({
    serial: head.serial,
    flags: index === packets.length - 1 ? PageFlag.last : 0,
    granule: (index + 1) * FRAMES,
    segments: Array.from({ length: Math.floor(packet.length / 255) + 1 }, (_, at) =>
      packet.subarray(255 * at, 255 * (at + 1)),
    ),
  }));
  const file = joinPages(renumber([head, tags, ...pages]));
  let whole;
  const unbroken = async () => (whole ??= (await enhance(file, { threads: 1 })).channelData[0]);

  // libopus bridges an abrupt change of mode with 5 ms of concealment, whose model remembers all that it has heard.
  const preSkipFrames = Buffer.from(speech.format.codecConfig).readUInt16LE(10);
  const isBridge = (frame) => (frame + preSkipFrames) % (turn.length * FRAMES) < 240;
  const withoutBridges = (samples) => samples.filter((_, frame) => !isBridge(frame));

  test('several threads give what one does, but for what is concealed', async () => {
    const [samples] = (await enhance(file, { threads: 2 })).channelData;
    expect(distance(withoutBridges(samples), withoutBridges(await unbroken()))).toBeLessThan(2 ** -10);
  }, 60_000);

  test.each([1.5, 43, 46])(
    'a range from %f s is that part of the whole',
    async (start) => {
      const { channelData: channels } = await enhance(file, { start, end: start + 1 });
      const expected = (await unbroken()).subarray(start * 48_000, (start + 1) * 48_000);
      expect(distance(channels[0], expected)).toBeLessThan(2 ** -10);
    },
    60_000,
  );
});

test('the command takes it by name', async () => {
  const command = fileURLToPath(new URL('../../dist/node/decant.cjs', import.meta.url));
  const flags = ['-o', '-', '--raw', '--format', 'f32', '--decoder', 'opus-enhanced'];
  const { stdout, status } = spawnSync(process.execPath, [command, 'decode', fixture(SPEECH).path, ...flags]);
  const [expected] = (await enhance(fixtureBytes(SPEECH))).channelData;
  expect(status).toBe(0);
  expect(distance(new Float32Array(new Uint8Array(stdout).buffer), expected)).toBe(0);
});
