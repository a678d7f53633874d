// The codecs of broadcasts and discs in transport streams, and program maps that change.
import { decode, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import {
  descriptor,
  interleaveStreams,
  multiplex,
  packetsOf,
  program,
  programTables,
  registration,
  u16,
} from '../support/ts-builder.mjs';
import { codesOf, framesOf, join, maxDifference } from './stream-support.mjs';
import { aac, ac3, ac3AfterAac, decodeEveryWay, expectMended, expectSounds, mp2, pcmClip } from './systems-support.mjs';

/** A decoder that carries on overlaps the first frames of a part with the last of the one before. */
const OVERLAP_FRAMES = 2304;

const aacOn = (pid, more) => ({ pid, type: 0x0f, units: aac.units(), ...more });
const mp2On = (pid, more) => ({ pid, type: 0x03, units: mp2.units(), ...more });
const ac3On = (pid, more) => ({ pid, type: 0x81, streamId: 0xbd, units: ac3.units(), ...more });
/** Video that looks just like audio. */
const videoOn = (pid) => ({ pid, type: 0x02, streamId: 0xe0, units: mp2.units() });

/** 5 ms a frame. `stored` says which channel is in each place, with -1 for padding. */
function bluRayPcm({ assignment = 3, stored = [0, 1], bits = 16, frameCount = 24_000, pid = 0x1100 } = {}) {
  const channelCount = Math.max(...stored) + 1;
  const { samples, sound } = pcmClip(channelCount, frameCount, bits);
  const bytesOf = (sample = 0x555555) => [sample >> 16, sample >> 8, sample].slice(0, bits > 16 ? 3 : 2);
  const frameAt = (frame) =>
    stored.flatMap((channel) => bytesOf(channel < 0 ? undefined : samples[frame * channelCount + channel]));
  const units = Array.from({ length: frameCount / 240 }, (_, index) => {
    const data = Array.from({ length: 240 }, (_, frame) => frameAt(240 * index + frame)).flat();
    return {
      bytes: join(u16(data.length), [(assignment << 4) | 1, (bits / 4 - 3) << 6], data),
      seconds: 10 + index / 200,
    };
  });
  return { pid, type: 0x80, streamId: 0xbd, units, sound };
}
const BLU_RAY = { isBluRay: true };

describe('AC-3', () => {
  test.each([
    ['ATSC', {}],
    ['DVB', { type: 0x06, descriptors: [descriptor(0x6a, [0])] }],
    ['a registration alone', { type: 0x06, descriptors: [registration('AC-3')] }],
    ['nothing', { type: 0x06 }],
    ['Blu-ray', { streamId: 0xfd, type: 0xa1, isBluRay: true }],
  ])('announced by %s', async (_, entry) => {
    expectSounds(await decode(program([ac3On(0x44, entry)], entry), { strict: true }), [ac3.sound]);
  });

  test('is taken from between the packets of TrueHD, even before the first map', async () => {
    const lossless = mp2.units().map((unit) => ({ ...unit, extensionId: 0x72 }));
    const units = [...lossless, ...ac3.units().map((unit) => ({ ...unit, extensionId: 0x76 }))];
    const streams = [{ pid: 0x1100, type: 0x83, streamId: 0xfd, units }];
    const packets = packetsOf(interleaveStreams(streams));
    const result = await decodeEveryWay(
      join(...packets.slice(0, 9), programTables(streams, BLU_RAY), ...packets.slice(9)),
    );
    expectSounds(result, [ac3.sound]);
    expect(result.warnings).toEqual([]);
  });
});

describe('Blu-ray LPCM', () => {
  test.each([
    [1, [0, -1], 0x4, 16],
    [3, [0, 1], 0x3, 20],
    [4, [0, 1, 2, -1], 0x7, 24],
    [5, [0, 1, 2, -1], 0x103, 16],
    [6, [0, 1, 2, 3], 0x107, 16],
    [7, [0, 1, 2, 3], 0x603, 16],
    [8, [0, 1, 2, 3, 4, -1], 0x607, 16],
    [9, [0, 1, 2, 4, 5, 3], 0x60f, 24],
    [10, [0, 1, 2, 5, 3, 4, 6, -1], 0x637, 16],
    [11, [0, 1, 2, 6, 4, 5, 7, 3], 0x63f, 24],
  ])('with channel assignment %i comes out in WAV order', async (assignment, stored, channelLayout, bits) => {
    const stream = bluRayPcm({ assignment, stored, bits, frameCount: 2400 });
    const result = await decode(program([stream], BLU_RAY), { strict: true });
    expectSounds(result, [stream.sound]);
    expect(result.channelLayout).toBe(channelLayout);
  });

  test.each([
    ['lost packets', (packets) => packets.splice(300, 9)],
    [
      'a header that says 96 kHz',
      (packets) => packets.filter((packet) => packet[1] & 0x40)[50].set([0x34], 6 + 14 + 2),
    ],
    ['a header with a wrong size', (packets) => packets.filter((packet) => packet[1] & 0x40)[50].set([0x13], 6 + 14)],
  ])('keeps its time after %s', async (_, damage) => {
    const stream = bluRayPcm();
    const packets = packetsOf(program([stream], BLU_RAY));
    damage(packets);
    expectMended(await decodeEveryWay(join(...packets)), stream.sound);
  });

  test('is truncated if it ends within a frame', async () => {
    const result = await decode(program([bluRayPcm()], BLU_RAY).subarray(0, -188));
    expect([result.frameCount, codesOf(result)]).toEqual([24_000 - 240, ['TRUNCATED']]);
  });
});

test('SMPTE 302 that holds coded bursts is refused, not played as noise', async () => {
  // 0xF872 and 0x4E1F, lowest bit first.
  const bytes = join(u16(500), [0, 0], [0x4e, 0x1f, 0x0f, 0x87, 0x20], new Uint8Array(495));
  const units = [0, 1, 2, 3, 4].map((index) => ({ bytes, seconds: index / 480 }));
  const file = program([{ pid: 0x44, type: 0x06, streamId: 0xbd, descriptors: [registration('BSSD')], units }]);
  await expect(decode(file)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining('337') });
});

describe('Opus', async () => {
  const packets = await framesOf(fixtureBytes('systems/opus.mpegts'));
  const untrimmed = await decode(fixtureBytes('systems/opus.mpegts'), { gapless: false });
  const opusOn = (config, trims = {}) => ({
    pid: 0x44,
    type: 0x06,
    streamId: 0xbd,
    descriptors: [registration('Opus'), descriptor(0x7f, [0x80, ...config])],
    units: packets.map((packet, index) => {
      const size = [...new Array(Math.floor(packet.length / 255)).fill(255), packet.length % 255];
      const fields = [...(trims[index] ?? [0, 0]).flatMap(u16), 2, 0x7f, 0xe0];
      return { bytes: join([0x7f, 0xfc], size, fields, packet), seconds: 10 + index / 50 };
    }),
  });

  test('drops trims that span packets, unless asked not to', async () => {
    const file = program([opusOn([2], { 0: [960, 0], 1: [100, 0], [packets.length - 1]: [0, 7] })]);
    const result = await decodeEveryWay(file);
    expect(result.frameCount).toBe(packets.length * 960 - 1067);
    expect(maxDifference(untrimmed, result, { shift: 1060 })).toBe(0);
    expectSounds(await decode(file, { gapless: false }), [untrimmed]);
  });

  test.each([
    ['dual mono', [0], [0, 1]],
    // Two channels of family 255: one stream, which is coupled, and the mapping 1, 0.
    ['an explicit mapping', [0x81, 2, 255, 0b0101_0000], [1, 0]],
  ])('with %s', async (_, config, order) => {
    const channelData = order.map((channel) => untrimmed.channelData[channel]);
    expectSounds(await decode(program([opusOn(config)])), [{ ...untrimmed, channelData }]);
  });

  test('keeps its time after lost packets', async () => {
    const kept = packetsOf(program([opusOn([2])])).toSpliced(25, 3);
    const result = await decode(join(...kept));
    expect([result.frameCount, codesOf(result)]).toEqual([untrimmed.frameCount, ['DAMAGED_CONTAINER']]);
  });
});

describe('a new program map', () => {
  const first = program([aacOn(0x100)]);
  const pcm = bluRayPcm({ pid: 0x100 });

  test.each([
    ['moves the audio', program([aacOn(0x1e1)]), aac],
    ['changes its codec', program([mp2On(0x100)]), mp2],
    ['does both', program([ac3On(0x1e1)]), ac3AfterAac],
    ['changes it to PCM', program([pcm], BLU_RAY), pcm],
    ['gives its PID to video', program([videoOn(0x100), ac3On(0x101)]), ac3AfterAac],
    ['comes on another PID', program([mp2On(0x200)], { mapPid: 0x300 }), mp2],
    [
      'is that of another program',
      program([mp2On(0x200, { units: mp2.units(20) })], { number: 9, mapPid: 0x300 }),
      mp2,
    ],
    ['is missing, though the codec changes', interleaveStreams([ac3On(0x100)]), ac3AfterAac],
  ])('that %s is followed, and so is the way back', async (_, second, { sound }) => {
    const result = await decodeEveryWay(join(first, second, first));
    expectSounds(result, [aac.sound, sound, aac.sound], sound === aac.sound ? OVERLAP_FRAMES : 0);
    expect(result.warnings).toEqual([]);
  });

  test('is followed after a first part of two frames', async () => {
    const file = join(program([aacOn(0x100, { units: aac.units().slice(0, 2) })]), program([mp2On(0x101)]));
    expectSounds(await decodeEveryWay(file), [
      await decode(
        join(
          ...aac
            .units()
            .slice(0, 2)
            .map(({ bytes }) => bytes),
        ),
      ),
      mp2.sound,
    ]);
  });

  test('that comes ahead of the move loses nothing', async () => {
    const old = packetsOf(first);
    const next = mp2On(0x101, { units: mp2.units(10 + aac.seconds) });
    const file = join(...old.slice(0, -20), programTables([next]), ...old.slice(-20), interleaveStreams([next]));
    expectSounds(await decodeEveryWay(file, { strict: true }), [aac.sound, mp2.sound]);
  });

  test('brings the first audio after a leader of video', async () => {
    expectSounds(await decodeEveryWay(join(program([videoOn(0x100)]), program([videoOn(0x100), aacOn(0x101)]))), [
      aac.sound,
    ]);
  });

  test('that adds a track at the very start lists it, with the audio that came ahead', async () => {
    const streams = [aacOn(0x100), mp2On(0x101)];
    const packets = packetsOf(interleaveStreams(streams));
    const file = join(programTables([streams[0]]), ...packets.slice(0, 4), programTables(streams), ...packets.slice(4));
    for (const [track, { sound }] of [aac, mp2].entries()) {
      const result = await decodeEveryWay(file, { track });
      expectSounds(result, [sound]);
      expect(result.warnings).toEqual([]);
    }
  });

  test('keeps each track to its language', async () => {
    const file = join(
      program([aacOn(0x100, { language: 'eng' }), mp2On(0x101, { language: 'fra' })]),
      program([aacOn(0x100, { language: 'fra' }), ac3On(0x101, { language: 'eng' })]),
    );
    expectSounds(await decodeEveryWay(file, { strict: true }), [aac.sound, ac3AfterAac.sound]);
    expectSounds(await decodeEveryWay(file, { track: 1, strict: true }), [mp2.sound, aac.sound]);
  });

  test('without a track leaves a gap in it, not the audio of another', async () => {
    const both = (start) =>
      program([aacOn(0x100, { units: aac.units(start) }), mp2On(0x101, { units: mp2.units(start) })]);
    const file = join(both(10), program([aacOn(0x100, { units: aac.units(13) })]), both(16));
    const result = await decodeEveryWay(file, { track: 1 });
    expect([result.frameCount, codesOf(result)]).toEqual([6 * 48_000 + mp2.sound.frameCount, ['GAP']]);
    expect(result.channelData[0].subarray(4 * 48_000, 5 * 48_000).some(Boolean)).toBe(false);
  });

  test('of one program leaves the others alone', async () => {
    const programs = [
      [1, 0x1000],
      [2, 0x1001],
    ];
    const part = (pid) =>
      join(
        programTables([aacOn(0x100)], { programs }),
        programTables([mp2On(pid)], { programs, number: 2, mapPid: 0x1001 }),
        interleaveStreams([aacOn(0x100), mp2On(pid)]),
      );
    const file = join(part(0x200), part(0x201));
    expectSounds(await decodeEveryWay(file, { strict: true }), [aac.sound, aac.sound], OVERLAP_FRAMES);
    expectSounds(await decodeEveryWay(file, { track: 1, strict: true }), [mp2.sound, mp2.sound], OVERLAP_FRAMES);
  });

  test('announces the new codec to a reader of packets', async () => {
    const mimes = [];
    for await (const { mime } of (await openDemuxer(join(first, program([mp2On(0x101)])))).packets()) mimes.push(mime);
    expect(mimes.filter(Boolean).at(-1)).toBe('audio/mpeg');
  });
});

describe('audio that cannot be followed is reported', () => {
  const first = program([aacOn(0x100)]);
  const scrambled = multiplex(aac.units()).map((packet) => packet.with(3, packet[3] | 0x80));

  test.each([
    ['a further track', program([aacOn(0x100, { units: [] }), ac3On(0x101)]), /PID 0x101/],
    ['a move with no map', interleaveStreams([mp2On(0x101)]), /PID 0x101/],
    ['a change to DTS', program([ac3On(0x100, { type: 0x82 })], BLU_RAY), /dts/],
    ['scrambling that sets in', join(...scrambled), /scrambled/],
  ])('%s', async (_, second, message) => {
    const file = join(first, second);
    expect((await probe(file)).tracks).toHaveLength(1);
    const result = await decodeEveryWay(file);
    expectSounds(result, [aac.sound]);
    expect(result.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', message: expect.stringMatching(message) }]);
  });
});

test.each([0x100, 0x101])('damage at a join, where time stamps cannot show it, is reported: PID %i', async (pid) => {
  const wiped = multiplex(mp2.units().slice(-5)).length * 188;
  const file = join(program([mp2On(0x100)]).fill(0, -wiped), program([mp2On(pid)]));
  const result = await decodeEveryWay(file);
  expect([result.frameCount, codesOf(result)]).toEqual([2 * mp2.sound.frameCount - 5 * 1152, ['DAMAGED_CONTAINER']]);
});

test('video that takes over the PID with no map is not played', async () => {
  expectSounds(await decode(join(program([aacOn(0x100)]), interleaveStreams([videoOn(0x100)]))), [aac.sound]);
});
