/** The bits of a WAV channel mask. Channels are ordered by these values. */
export const Speaker = {
  frontLeft: 0x1,
  frontRight: 0x2,
  frontCenter: 0x4,
  lowFrequency: 0x8,
  backLeft: 0x10,
  backRight: 0x20,
  frontLeftOfCenter: 0x40,
  frontRightOfCenter: 0x80,
  backCenter: 0x100,
  sideLeft: 0x200,
  sideRight: 0x400,
  topCenter: 0x800,
  topFrontLeft: 0x1000,
  topFrontCenter: 0x2000,
  topFrontRight: 0x4000,
  topBackLeft: 0x8000,
  topBackCenter: 0x10000,
  topBackRight: 0x20000,
} as const;

/** Mono, stereo, 3.0, quad, 5.0, 5.1, 6.1 and 7.1, by channel count. */
const DEFAULT_LAYOUTS = [0, 0x4, 0x3, 0x7, 0x33, 0x37, 0x3f, 0x70f, 0x63f];

/** The usual speakers for a channel count, or 0 if there is no such custom. */
export function defaultLayout(channelCount: number): number {
  return DEFAULT_LAYOUTS[channelCount] ?? 0;
}

/** The speakers of a mask, in channel order. Masks can exceed 32 bits, so this uses no bitwise operator. */
export function speakersOf(layout: number): number[] {
  const speakers: number[] = [];
  for (let speaker = 1; speaker <= layout; speaker *= 2) {
    if (Math.floor(layout / speaker) % 2 === 1) speakers.push(speaker);
  }
  return speakers;
}

/** `layout` if it has one speaker for each channel, else the default. */
export function layoutOrDefault(layout: number | undefined, channelCount: number): number {
  return layout && speakersOf(layout).length === channelCount ? layout : defaultLayout(channelCount);
}

/**
 * The speakers of some of a layout's channels. One or two are mono or stereo. More keep their speakers if they keep their
 * order, or if they are all the channels, which are then being put right.
 */
export function pickedLayout(layout: number, picks: readonly number[]): number {
  if (picks.length <= 2) return defaultLayout(picks.length);
  const speakers = speakersOf(layout);
  const picked = new Set(picks.flatMap((channel) => speakers[channel] ?? []));
  const isInOrder = picks.every((channel, index) => index === 0 || channel > picks[index - 1]);
  const keepsSpeakers = picked.size === picks.length && (isInOrder || picked.size === speakers.length);
  return keepsSpeakers ? [...picked].reduce((mask, speaker) => mask + speaker) : 0;
}

/** Given the speakers in a codec's own order: their mask, and for each channel in WAV order its index in the codec's. */
export function toWavOrder(speakers: readonly number[]): { layout: number; sourceChannels: number[] } {
  return {
    layout: speakers.reduce((mask, speaker) => mask + speaker, 0),
    sourceChannels: speakers.map((_, index) => index).sort((a, b) => speakers[a] - speakers[b]),
  };
}

const { frontLeft, frontRight, frontCenter, lowFrequency, backLeft, backRight, backCenter, sideLeft, sideRight } =
  Speaker;

/** By channel count: Vorbis I section 4.3.9. Opus has the same order. */
const VORBIS_SPEAKERS: readonly (readonly number[])[] = [
  [],
  [frontCenter],
  [frontLeft, frontRight],
  [frontLeft, frontCenter, frontRight],
  [frontLeft, frontRight, backLeft, backRight],
  [frontLeft, frontCenter, frontRight, backLeft, backRight],
  [frontLeft, frontCenter, frontRight, backLeft, backRight, lowFrequency],
  [frontLeft, frontCenter, frontRight, sideLeft, sideRight, backCenter, lowFrequency],
  [frontLeft, frontCenter, frontRight, sideLeft, sideRight, backLeft, backRight, lowFrequency],
];

/** The speakers, and for each channel in WAV order its index in Vorbis order. Past eight there are no positions. */
export function vorbisChannelOrder(channelCount: number): { layout: number; sourceChannels: number[] } {
  if (channelCount < VORBIS_SPEAKERS.length) return toWavOrder(VORBIS_SPEAKERS[channelCount]);
  return { layout: 0, sourceChannels: Array.from({ length: channelCount }, (_, index) => index) };
}
