import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { descriptor, multiplex, packetsOf, program, tables } from '../support/ts-builder.mjs';
import { codesOf, framesOf, inChunks, join, maxDifference } from './stream-support.mjs';

const AUDIO_PID = 0x100;
const stream = fixtureBytes('raw/aac.mpegts');
const adts = fixtureBytes('raw/stereo.aac');
const { frameCount } = fixture('raw/aac.mpegts');

const isAudio = (packet) => (((packet[1] & 0x1f) << 8) | packet[2]) === AUDIO_PID;

const timedFrames = async (firstSeconds = 10) =>
  (await framesOf(adts)).map((bytes, index) => ({ bytes, seconds: firstSeconds + (index * 1024) / 48_000 }));

describe('packet layouts', () => {
  const packets = packetsOf(stream);

  test.each([
    ['192 bytes', join(...packets.flatMap((packet) => ['\0\0\0\0', packet]))],
    ['204 bytes', join(...packets.flatMap((packet) => [packet, 'G'.repeat(16)]))],
    ['a start inside a packet', stream.subarray(100)],
    ['packets sent twice', join(...packets.flatMap((packet) => [packet, packet]))],
    ['no tables', join(...packets.filter(isAudio))],
    ['tables that come late', join(...packets.filter(isAudio), ...tables)],
    ['junk between packets', join(...packets.slice(0, 30), 'junk'.repeat(100), ...packets.slice(30))],
  ])('%s', async (_, file) => {
    const expected = await decode(adts);
    expect(await decode(file, { strict: true })).toEqual(expected);
    expect(await decode(inChunks(file, 61), { strict: true })).toEqual(expected);
  });

  test('a PES header split over packets', async () => {
    expect(await decode(join(...tables, ...multiplex(await timedFrames(), 10)))).toEqual(await decode(adts));
  });
});

describe('tracks', () => {
  const file = fixtureBytes('raw/tracks.mpegts');

  test('are listed without the video', async () => {
    expect((await probe(file)).tracks).toMatchObject([
      { codec: 'mp2', sampleRate: 48_000, channelCount: 2, language: 'eng' },
      { codec: 'aac', sampleRate: 16_000, channelCount: 1, language: 'fra' },
      { codec: 'ac3' },
    ]);
  });

  test('can be picked, from a pipe too', async () => {
    const result = await decode(file, { track: 1 });
    expect(result).toMatchObject({ sampleRate: 16_000, channelCount: 1, frameCount: 17 * 1024, warnings: [] });
    expect(await decode(inChunks(file, 100), { track: 1 })).toEqual(result);
  });

  test.each([
    ['dts', { type: 0x82 }, '\x7f\xfe\x80\x01'],
    ['dts', { type: 0x06 }, '\x7f\xfe\x80\x01'],
    ['dts', { type: 0x06, descriptors: [descriptor(0x7b, [0])] }, ''],
    ['dts', { type: 0x86, isBluRay: true }, ''],
    ['truehd', { type: 0x83 }, '\0\0\0\0\xf8\x72\x6f\xba'],
    ['truehd', { type: 0x83, isBluRay: true }, ''],
  ])('in %s are listed and refused by name: %j', async (codec, entry, sync) => {
    const units = [0, 1, 2].map((seconds) => ({ bytes: join(sync, new Uint8Array(500)), seconds }));
    const foreign = program([{ pid: AUDIO_PID, streamId: 0xbd, units, ...entry }], entry);
    expect((await probe(foreign)).tracks).toMatchObject([{ codec }]);
    await expect(decode(foreign)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(codec) });
  });

  test('that are scrambled are refused as such', async () => {
    const packets = packetsOf(stream);
    for (const packet of packets.filter(isAudio)) packet[3] |= 0x80;
    const refusal = { code: 'UNSUPPORT', message: expect.stringContaining('scrambled') };
    await expect(decode(join(...packets))).rejects.toMatchObject(refusal);
  });
});

describe('losses', () => {
  async function expectConcealed(file, code = 'DAMAGED_CONTAINER') {
    const [result, sound] = [await decode(file), await decode(adts)];
    expect(result.frameCount).toBe(frameCount);
    expect(codesOf(result)).toContain(code);
    expect(maxDifference(result, sound, { end: 8 * 1024 })).toBe(0);
    expect(maxDifference(result, sound, { start: 36 * 1024 })).toBeLessThan(2 ** -15);
    expect((await decode(inChunks(file, 97))).channelData).toEqual(result.channelData);
    const strictly = decode(file, { strict: true });
    if (code === 'GAP') expect(await strictly).toEqual(result);
    else await expect(strictly).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
    const range = await decode(file, { start: 0.9 });
    expect(range.frameCount).toBe(frameCount - 43_200);
    expect(maxDifference(sound, range, { shift: 43_200 })).toBeLessThan(2 ** -15);
  }

  test.each([1, 2, 7, 15, 16])('a run of %i missing packets keeps its time', async (count) => {
    const packets = packetsOf(stream).filter(isAudio);
    packets.splice(24, count);
    await expectConcealed(join(...tables, ...packets));
  });

  test('a packet marked as damaged is not used', async () => {
    const packets = packetsOf(stream);
    packets.filter(isAudio)[24][1] |= 0x80;
    await expectConcealed(join(...packets));
  });

  test('a hole that only timestamps show is filled, even as they wrap round', async () => {
    const units = await timedFrames(2 ** 33 / 90_000 - 0.4);
    units.splice(15, 10);
    await expectConcealed(join(...tables, ...multiplex(units)), 'GAP');
  });

  test.each([
    ['jitter', (index) => (index % 2) * 0.03],
    ['a step back', (index) => (index < 20 ? 0 : -5)],
    ['a step of an hour', (index) => (index < 20 ? 0 : 3600)],
    ['an announced step', (index) => (index < 20 ? 0 : 5), 20],
  ])('%s in the timestamps is no hole', async (_, errorSeconds, resetIndex) => {
    const units = (await timedFrames()).map(({ bytes, seconds }, index) => ({
      bytes,
      seconds: seconds + errorSeconds(index),
      isReset: index === resetIndex,
    }));
    expect(await decode(join(...tables, ...multiplex(units)), { strict: true })).toEqual(await decode(adts));
  });

  test('a timestamp without its marker bits is not believed', async () => {
    const units = await timedFrames();
    units[20].seconds += 5;
    const packets = multiplex(units);
    packets.filter((packet) => packet[1] & 0x40)[20][6 + 13] &= 0xfe; // The last byte of the time.
    expect(await decode(join(...tables, ...packets), { strict: true })).toEqual(await decode(adts));
  });

  test('segments whose counters start anew join without loss', async () => {
    const units = await timedFrames();
    const file = join(...tables, ...multiplex(units.slice(0, 21)), ...tables, ...multiplex(units.slice(21)));
    expect(await decode(file, { strict: true })).toEqual(await decode(adts));
  });
});
