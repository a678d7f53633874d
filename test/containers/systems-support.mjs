// Audio to put into transport and program streams, and what must hold for any such stream.
import { decode, openAudio, openDemuxer } from 'decant-audio';
import { expect } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { music } from '../support/signals.mjs';
import { codesOf, inChunks, join, maxDifference } from './stream-support.mjs';

const RATE = 48_000;

/** A fixture's packets, so many times over. `units` gives them times, and `sound` is their PCM as a bare stream. */
async function clipOf(name, packetFrames, repeats) {
  const packets = [];
  for await (const { data } of (await openDemuxer(fixtureBytes(name))).packets()) packets.push(data.slice());
  const frames = new Array(repeats).fill(packets).flat();
  return {
    seconds: (frames.length * packetFrames) / RATE,
    units: (start = 10) => frames.map((bytes, index) => ({ bytes, seconds: start + (index * packetFrames) / RATE })),
    sound: await decode(join(...frames)),
  };
}

/** In stereo, and long enough for several places to resume from. */
export const aac = await clipOf('raw/stereo.aac', 1024, 2);
export const mp2 = await clipOf('systems/mp2.mpg', 1152, 3);
export const ac3 = await clipOf('systems/ac3-atsc.mpegts', 1536, 2);

/** AC-3's dither goes by the position, so this is that clip decoded where `aac` ends. Its first block is overlapped. */
export const ac3AfterAac = await (async () => {
  const frames = ac3.units().map(({ bytes }) => bytes);
  const { frameCount } = aac.sound;
  const { channelData } = await decode(join(...new Array(frameCount / 1536).fill(frames[0]), ...frames));
  const own = channelData.map((samples) => samples.subarray(frameCount));
  return { sound: { frameCount: ac3.sound.frameCount, channelData: own, overlapFrames: 256 } };
})();

/** Interleaved integers of 24 bits, of which the top `bits` are used, and their PCM. */
export function pcmClip(channelCount, frameCount, bits) {
  const step = 2 ** (24 - bits);
  const channelData = music({ sampleRate: RATE, channelCount, frameCount }).map((channel) =>
    channel.map((sample) => (step * Math.round((sample * 2 ** 23) / step) + 0) / 2 ** 23),
  );
  const samples = Array.from(
    { length: channelCount * frameCount },
    (_, index) => channelData[index % channelCount][Math.floor(index / channelCount)] * 2 ** 23,
  );
  return { samples, sound: { frameCount, channelData } };
}

/** Requires `result` to be these sounds, one after another. `settleFrames` of each later one may differ. */
export function expectSounds(result, sounds, settleFrames = 0) {
  expect(result.frameCount).toBe(sounds.reduce((sum, { frameCount }) => sum + frameCount, 0));
  let shift = 0;
  for (const sound of sounds) {
    expect(result.channelData.length).toBe(sound.channelData.length);
    expect(maxDifference(result, sound, { shift, start: sound.overlapFrames ?? (shift && settleFrames) })).toBeLessThan(
      2 ** -24,
    );
    shift += sound.frameCount;
  }
}

/** Decodes a file, and requires the same from a pipe, and from ranges that are read at once from one open file. */
export async function decodeEveryWay(bytes, options = {}) {
  const whole = await decode(bytes, options);
  const piped = await decode(inChunks(bytes, 61), options);
  expect([piped.frameCount, piped.warnings]).toEqual([whole.frameCount, whole.warnings]);
  expect(maxDifference(piped, whole)).toBe(0);

  const file = await openAudio(bytes);
  const checkRange = async (share) => {
    const start = Math.floor(share * whole.frameCount);
    const range = await decode(file, { ...options, start: start / whole.sampleRate });
    expect(range.frameCount).toBe(whole.frameCount - start);
    if (whole.warnings.length === 0) expect(range.warnings).toEqual([]);
    const settleFrames = codesOf(range).length > 0 ? range.frameCount - 1000 : 0;
    expect(maxDifference(whole, range, { shift: start, start: Math.max(settleFrames, 0) })).toBeLessThan(2 ** -10);
  };
  await Promise.all([0.95, 0.2, 0.49, 0.7].map(checkRange));
  for (const share of [0.8, 0.55, 0.35]) await checkRange(share);
  await file.close();
  return whole;
}

/** Requires the right length, and the right samples before and after a stretch in the middle. */
export function expectMended(result, sound, code = 'DAMAGED_CONTAINER') {
  expect([result.frameCount, codesOf(result)]).toEqual([sound.frameCount, expect.arrayContaining([code])]);
  expect(maxDifference(result, sound, { end: Math.floor(0.2 * sound.frameCount) })).toBe(0);
  expect(maxDifference(result, sound, { start: Math.floor(0.8 * sound.frameCount) })).toBeLessThan(2 ** -15);
}
