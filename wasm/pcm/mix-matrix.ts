import { Speaker, speakersOf } from '../../codec-core/channel-layout.js';
import type { AudioShape } from '../../codec-core/format.js';

/** For each output channel, the gain of each input channel. */
export type MixMatrix = number[][];

/** Speakers that can stand in for another, and the gain that each of them then takes. */
type Substitute = readonly [speakers: readonly number[], gain: number];

const MINUS_3_DB = Math.SQRT1_2;
const FRONT_PAIR = [Speaker.frontLeft, Speaker.frontRight];

/** Where a speaker's sound goes when the output lacks it: to the first that the output has, else on from the last. */
const STAND_INS: Record<number, readonly Substitute[]> = {
  [Speaker.frontCenter]: [[FRONT_PAIR, MINUS_3_DB]],
  [Speaker.lowFrequency]: [[[], 0]],
  [Speaker.backCenter]: [
    [[Speaker.backLeft, Speaker.backRight], MINUS_3_DB],
    [[Speaker.sideLeft, Speaker.sideRight], MINUS_3_DB],
  ],
  [Speaker.topCenter]: [[[Speaker.frontCenter], MINUS_3_DB]],
  [Speaker.topFrontCenter]: [[[Speaker.frontCenter], MINUS_3_DB]],
  [Speaker.topBackCenter]: [[[Speaker.backCenter], MINUS_3_DB]],
  ...standInsOnSide('Left'),
  ...standInsOnSide('Right'),
};
const STAND_INS_OF_UNKNOWN: readonly Substitute[] = [[[Speaker.frontCenter], MINUS_3_DB]];

function standInsOnSide(hand: 'Left' | 'Right'): Record<number, readonly Substitute[]> {
  const [front, side, back] = [Speaker[`front${hand}`], Speaker[`side${hand}`], Speaker[`back${hand}`]];
  return {
    [front]: [[[Speaker.frontCenter], MINUS_3_DB]],
    [side]: [
      [[back], 1],
      [[front], MINUS_3_DB],
    ],
    [back]: [
      [[side], 1],
      [[front], MINUS_3_DB],
    ],
    [Speaker[`front${hand}OfCenter`]]: [[[front], 1]],
    [Speaker[`topFront${hand}`]]: [[[front], MINUS_3_DB]],
    [Speaker[`topBack${hand}`]]: [[[back], MINUS_3_DB]],
  };
}

/** No row adds up to more than 1, so input within full scale gives output within full scale. */
export function mixMatrix(from: AudioShape, to: AudioShape): MixMatrix {
  const matrix = mixBySpeaker(from, to) ?? mixByNumber(from.channelCount, to.channelCount);
  const loudestRow = Math.max(...matrix.map((gains) => gains.reduce((sum, gain) => sum + gain)));
  // Sums of multiples of 2^-24 are exact in a 32-bit float, so rounding cannot push a row over 1 either.
  return matrix.map((gains) => gains.map((gain) => Math.floor((gain / loudestRow) * 2 ** 24) / 2 ** 24));
}

/** Makes a matrix for picked channels into one for all. Where a stream turns mono, that is every pick; else one that it lacks is silent. */
export function afterPicking(matrix: MixMatrix, picks: readonly number[], inputCount: number): MixMatrix {
  return matrix.map((gains) =>
    Array.from({ length: inputCount }, (_, input) =>
      gains.reduce((sum, gain, pick) => sum + (inputCount === 1 || picks[pick] === input ? gain : 0), 0),
    ),
  );
}

/** A single channel counts as the centre, whatever its layout says. */
function speakersOfShape({ channelCount, channelLayout }: AudioShape): number[] | undefined {
  const speakers = channelCount === 1 ? [Speaker.frontCenter] : speakersOf(channelLayout);
  return speakers.length === channelCount ? speakers : undefined;
}

function mixBySpeaker(from: AudioShape, to: AudioShape): MixMatrix | undefined {
  const inputs = speakersOfShape(from);
  const outputs = speakersOfShape(to);
  if (!inputs || !outputs) return undefined;
  const has = (speaker: number): boolean => outputs.includes(speaker);
  const isIdentity = inputs.length === outputs.length && inputs.every(has);
  // Every chain of stand-ins ends at the front.
  if (isIdentity || !(has(Speaker.frontCenter) || FRONT_PAIR.every(has))) return undefined;

  const matrix = outputs.map(() => inputs.map(() => 0));
  const send = (input: number, speaker: number, gain: number): void => {
    if (has(speaker)) {
      matrix[outputs.indexOf(speaker)][input] += gain;
      return;
    }
    const standIns = STAND_INS[speaker] ?? STAND_INS_OF_UNKNOWN;
    const [speakers, share] = standIns.find(([candidates]) => candidates.every(has)) ?? standIns[standIns.length - 1];
    for (const standIn of speakers) send(input, standIn, gain * share);
  };
  for (const [input, speaker] of inputs.entries()) send(input, speaker, 1);
  return matrix;
}

/** For channels without positions: they keep their numbers, and those that are too many are dealt out in turn. */
function mixByNumber(inputCount: number, outputCount: number): MixMatrix {
  return Array.from({ length: outputCount }, (_, output) =>
    Array.from({ length: inputCount }, (_, input) => (input % outputCount === output ? 1 : 0)),
  );
}
