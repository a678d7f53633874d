// Our Vorbis decoder against libvorbis, on the fixtures and on random streams.
import { OggVorbisDecoder } from '@wasm-audio-decoders/ogg-vorbis';
import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { joinPages, PageFlag, splitPages } from '../support/ogg-pages.mjs';
import { Random } from '../support/random.mjs';
import { decodePackets, distance, packetsOf, peakOf } from './packet-driver.mjs';
import { randomCutPacket, randomPacket } from './vorbis-random-packet.mjs';
import { randomSetup } from './vorbis-random-setup.mjs';
import { formatOf, oggOf, times } from './vorbis-writer.mjs';

/** Of the peak. Single precision leaves about a tenth of the first; floor 0 magnifies its rounding. */
const TOLERANCE = 2e-6;
const FLOOR0_TOLERANCE = 1e-4;

/** For each place in WAV order, the stream's channel (4.3.9). */
const WAV_ORDERS = {
  3: [0, 2, 1],
  5: [0, 2, 1, 3, 4],
  6: [0, 2, 1, 5, 3, 4],
  7: [0, 2, 1, 6, 5, 3, 4],
  8: [0, 2, 1, 7, 5, 6, 3, 4],
};

async function libvorbis(oggBytes) {
  const decoder = new OggVorbisDecoder();
  await decoder.ready;
  const { channelData, errors } = await decoder.decodeFile(new Uint8Array(oggBytes));
  decoder.free();
  expect(errors).toEqual([]);
  return WAV_ORDERS[channelData.length]?.map((channel) => channelData[channel]) ?? channelData;
}

/** Returns the peak. */
function expectClose(channels, expected, tolerance, label) {
  const lengthsOf = (signals) => signals.map(({ length }) => length);
  expect(lengthsOf(channels), label).toEqual(lengthsOf(expected));
  const peak = Math.max(...expected.map(peakOf));
  const error = Math.max(...channels.map((samples, channel) => distance(samples, expected[channel])));
  expect(error, label).toBeLessThanOrEqual(tolerance * peak);
  return peak;
}

const vorbisFixtures = fixtures.filter(({ codec, name }) => codec === 'vorbis' && name !== 'ogg/chained.ogg');

test.each(vorbisFixtures.map(({ name }) => name))('the packets of %s', async (name) => {
  const { format, packets } = await packetsOf(name);
  const laced = Buffer.from(format.codecConfig);
  const identificationHeader = laced.subarray(laced.indexOf('\x01vorbis')).subarray(0, 30);
  const setupHeader = laced.subarray(laced.indexOf('\x05vorbis'));
  const { channels, errors } = await decodePackets('vorbis', format, packets);
  expect(errors).toEqual([]);
  const expected = await libvorbis(oggOf({ identificationHeader, setupHeader }, packets));
  expect(expectClose(channels, expected, TOLERANCE)).toBeGreaterThan(0.01);
});

test('the Vorbis link of a chained file, trimmed', async () => {
  const links = [];
  for (const page of splitPages(fixtureBytes('ogg/chained.ogg'))) {
    if (page.flags & PageFlag.first) links.push([]);
    links.at(-1).push(page);
  }
  const link = links.map(joinPages).find((bytes) => bytes.includes('\x01vorbis'));
  expect(expectClose((await decode(link)).channelData, await libvorbis(link), TOLERANCE)).toBeGreaterThan(0.01);
});

/** The package cannot be told where a packet ends, so it gets the `whole` packets and we get the `cut` ones. */
async function compareStreams(seed, streamCount, fixed, makePacket) {
  let soundingCount = 0;
  for (let stream = 0; stream < streamCount; stream++) {
    const random = new Random(seed, stream);
    const setup = randomSetup(random, fixed);
    const format = formatOf(setup);
    const packets = times(8, () => makePacket(setup, random));
    const [ours, theirs] = ['cut', 'whole'].map((kind) => packets.map((packet) => packet[kind] ?? packet));
    const { channels, errors } = await decodePackets('vorbis', format, ours);
    expect(errors).toEqual([]);
    const tolerance = fixed.floorType === 0 ? FLOOR0_TOLERANCE : TOLERANCE;
    const peak = expectClose(channels, await libvorbis(oggOf(format, theirs)), tolerance, `stream ${stream}`);
    if (peak > 0) soundingCount++;
  }
  expect(soundingCount).toBeGreaterThanOrEqual(streamCount / 2);
}

const KINDS = [0, 1].flatMap((floorType) => [0, 1, 2].map((residueType) => ({ floorType, residueType })));

test.each(KINDS)('random streams with floor $floorType and residue $residueType', (kind) =>
  compareStreams(10 * kind.floorType + kind.residueType, 16, kind, randomPacket),
);

test.each(KINDS)('packets that end early, with floor $floorType and residue $residueType', (kind) =>
  compareStreams(100 + 10 * kind.floorType + kind.residueType, 12, kind, randomCutPacket),
);

test.each([6, 7, 8, 9, 10, 11, 12, 13])('blocks of 2^%i beside the smallest and the largest', async (exponent) => {
  await compareStreams(exponent, 4, { channelCount: 1, blockExponents: [6, exponent] }, randomPacket);
  await compareStreams(exponent, 4, { channelCount: 2, blockExponents: [exponent, 13] }, randomPacket);
});

test.each([7, 8, 9, 32, 255])('%i channels', (channelCount) =>
  compareStreams(channelCount, 6, { channelCount, blockExponents: [7, 8] }, randomPacket),
);
