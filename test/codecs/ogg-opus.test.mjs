import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { fixture, fixtureBytes, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { joinPages, shiftGranules, spanPages, splitPages } from '../support/ogg-pages.mjs';
import { interleave, snrDb } from '../support/signals.mjs';
import { decodePackets, distance, FLUSH } from './packet-driver.mjs';

const STEREO = { sampleRate: 48_000, channelCount: 2 };
const file = fixtureBytes('ogg/stereo.opus');
const pages = splitPages(file);
const { channelData: clean } = await decode(file);

function inChunks(bytes, chunkBytes = 4096) {
  const length = Math.ceil(bytes.length / chunkBytes);
  return Array.from({ length }, (_, index) => bytes.subarray(index * chunkBytes, (index + 1) * chunkBytes));
}

const decodeBytes = (bytes, chunkBytes) => decodePackets('ogg-opus', STEREO, inChunks(bytes, chunkBytes));

test.each(['stereo.opus', 'short.opus', 'mono-60ms.opus', 'speakers-6.opus'])(
  '%s comes out trimmed, in WAV order',
  async (name) => {
    const facts = fixture(`ogg/${name}`);
    const { channels, frameCount, errors } = await decodeBytes(fixtureBytes(facts.name));
    expect([frameCount, channels.length, errors]).toEqual([facts.frameCount, facts.channelCount, []]);
    const samples = thinOut(interleave(channels), facts.channelCount);
    expect(snrDb(samples, referenceSamples(facts))).toBeGreaterThan(facts.minSnrDb);
  },
);

test.each([1, 27, 1000, 65_536])('chunks of %i bytes give the same samples', async (chunkBytes) => {
  const { channels, errors } = await decodeBytes(joinPages(spanPages(pages)), chunkBytes);
  expect(errors).toEqual([]);
  expect(distance(channels[1], clean[1])).toBe(0);
});

test('each link of a chain has its own format and trims', async () => {
  const names = ['ogg/speakers-6.opus', 'ogg/stereo.opus', 'ogg/stereo.opus'];
  const { channels, frameCount, formats } = await decodeBytes(Buffer.concat(names.map(fixtureBytes)));
  expect(formats.map(({ channelCount }) => channelCount)).toEqual([6, 2]);
  expect(frameCount).toBe(names.reduce((sum, name) => sum + fixture(name).frameCount, 0));
  expect(distance(channels[0].subarray(-clean[0].length), clean[0])).toBe(0);
});

test('the Opus of a multiplexed stream is picked out', async () => {
  const bytes = fixtureBytes('ogg/two-tracks.ogv');
  const { channelData } = await decode(bytes, { track: 1 });
  expect(distance((await decodeBytes(bytes)).channels[0], channelData[0])).toBe(0);
});

test('radio, whose audio does not follow on from its headers, is no damage', async () => {
  const live = shiftGranules(pages.slice(2), () => 48_000 * 30).map((page) => ({
    ...page,
    sequence: page.sequence + 300,
  }));
  const { channels, errors } = await decodeBytes(joinPages([...pages.slice(0, 2), ...live]));
  expect(errors).toEqual([]);
  expect(distance(channels[0], clean[0])).toBe(0);
});

test('after a flush, pages from the middle decode without the headers', async () => {
  const { channels, errors } = await decodePackets('ogg-opus', STEREO, [file, FLUSH, joinPages(pages.slice(4))]);
  expect(errors).toEqual([]);
  expect(distance(channels[0].subarray(-4800), clean[0].subarray(-4800))).toBeLessThan(2 ** -10);
});

test.each([2, 4])('damage to page %i is reported, and concealed at its length', async (pageIndex) => {
  const bytes = Buffer.from(file);
  bytes[joinPages(pages.slice(0, pageIndex)).length + 100] ^= 1;
  const { channels, frameCount, errors } = await decodeBytes(bytes);
  expect(errors).toEqual([expect.stringMatching(/damaged or missing/)]);
  expect(frameCount).toBe(clean[0].length);
  expect(distance(channels[0].subarray(-4800), clean[0].subarray(-4800))).toBeLessThan(2 ** -10);
});

test('a cut stream gives its whole pages, and an error', async () => {
  const { channels, frameCount, errors } = await decodeBytes(file.subarray(0, file.length / 2));
  expect(errors).toEqual([expect.stringMatching(/whole page/)]);
  expect(frameCount).toBeGreaterThan(10_000);
  expect(distance(channels[0], clean[0].subarray(0, frameCount))).toBe(0);
});

test('Ogg without Opus is refused', async () => {
  await expect(decodeBytes(fixtureBytes('ogg/stereo.ogg'))).rejects.toMatchObject({ code: 'UNSUPPORT' });
});
