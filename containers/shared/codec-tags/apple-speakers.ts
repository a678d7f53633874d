// Core Audio's AudioChannelLayout, which CAF and AIFF files hold.
import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { Speaker, speakersOf, toWavOrder } from '../../../codec-core/channel-layout.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';

const Tag = {
  useDescriptions: 0,
  useBitmap: 1,
  ambisonic: 107,
  mpeg71C: 128,
  discrete: 147,
  ambisonicSn3d: 190,
  ambisonicN3d: 191,
};
const WITHOUT_SPEAKERS = [Tag.ambisonic, Tag.discrete, Tag.ambisonicSn3d, Tag.ambisonicN3d];

/** Channel labels. Those from 1 to 18 are the bits of a WAV mask, in order. */
const [L, R, C, LFE, Ls, Rs, Lc, Rc, Cs, Lsd, Rsd] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11];
const [Rls, Rrs, Lt, Rt, Mono] = [33, 34, 38, 39, 42];
const LAST_MASK_LABEL = 18;

/** The labels for each layout tag, by the tag's upper half. */
const LAYOUTS: Readonly<Record<number, readonly number[]>> = {
  108: [L, R, Ls, Rs],
  109: [L, R, Ls, Rs, C],
  110: [L, R, Ls, Rs, C, Cs],
  111: [L, R, Ls, Rs, C, Cs, Lsd, Rsd],
  113: [L, R, C],
  114: [C, L, R],
  115: [L, R, C, Cs],
  116: [C, L, R, Cs],
  117: [L, R, C, Ls, Rs],
  118: [L, R, Ls, Rs, C],
  119: [L, C, R, Ls, Rs],
  120: [C, L, R, Ls, Rs],
  121: [L, R, C, LFE, Ls, Rs],
  122: [L, R, Ls, Rs, C, LFE],
  123: [L, C, R, Ls, Rs, LFE],
  124: [C, L, R, Ls, Rs, LFE],
  125: [L, R, C, LFE, Ls, Rs, Cs],
  126: [L, R, C, LFE, Ls, Rs, Lc, Rc],
  127: [C, Lc, Rc, L, R, Ls, Rs, LFE],
  128: [L, R, C, LFE, Ls, Rs, Rls, Rrs],
  129: [L, R, Ls, Rs, C, LFE, Lc, Rc],
  131: [L, R, Cs],
  132: [L, R, Ls, Rs],
  133: [L, R, LFE],
  134: [L, R, LFE, Cs],
  135: [L, R, LFE, Ls, Rs],
  136: [L, R, C, LFE],
  137: [L, R, C, LFE, Cs],
  138: [L, R, Ls, Rs, LFE],
  139: [L, R, Ls, Rs, C, Cs],
  140: [L, R, Ls, Rs, C, Rls, Rrs],
  141: [C, L, R, Ls, Rs, Cs],
  142: [C, L, R, Ls, Rs, Cs, LFE],
  143: [C, L, R, Ls, Rs, Rls, Rrs],
  144: [C, L, R, Ls, Rs, Rls, Rrs, Cs],
  148: [L, R, Ls, Rs, C, Lc, Rc],
};

const DESCRIPTION_BYTES = 20;

/** The speakers in stored order: empty if the channels are not speakers, undefined if the layout is unknown. */
export function readSpeakers(cursor: ByteCursor, isByFfmpeg: boolean): number[] | undefined {
  const [tag, bitmap, descriptionCount] = [cursor.u32() >>> 16, cursor.u32(), cursor.u32()];
  if (tag === Tag.useBitmap) return bitmap < 2 * Speaker.topBackRight ? speakersOf(bitmap) : undefined;
  if (WITHOUT_SPEAKERS.includes(tag)) return [];
  // FFmpeg 5 gives 7.1 this tag but leaves the channels in WAV order, with the rear pair before the side pair.
  if (tag === Tag.mpeg71C && isByFfmpeg) return undefined;
  if (tag !== Tag.useDescriptions) return LAYOUTS[tag] && speakersOfLabels(LAYOUTS[tag]);
  if (descriptionCount > Math.min(LAST_MASK_LABEL, cursor.remainingBytes / DESCRIPTION_BYTES)) return undefined;
  const readLabel = (): number => {
    const label = cursor.u32();
    cursor.skip(DESCRIPTION_BYTES - 4); // Flags and coordinates.
    return label;
  };
  return descriptionCount > 0 ? speakersOfLabels(Array.from({ length: descriptionCount }, readLabel)) : undefined;
}

function speakersOfLabels(labels: readonly number[]): number[] | undefined {
  const aliases: Record<number, number> = { [Lt]: L, [Rt]: R, [Mono]: C, [Rls]: Ls, [Rrs]: Rs };
  // The surround pair is WAV's back pair, unless a rear pair stands behind it.
  if (labels.includes(Rls)) Object.assign(aliases, { [Ls]: Lsd, [Rs]: Rsd });
  const maskLabels = labels.map((label) => aliases[label] ?? label);
  const fitsMask = maskLabels.every((label) => label >= L && label <= LAST_MASK_LABEL);
  return fitsMask && new Set(maskLabels).size === labels.length
    ? maskLabels.map((label) => 2 ** (label - 1))
    : undefined;
}

/** Gives a stream of PCM, G.711 or ADPCM its speakers, if they fit it. */
export function withSpeakers(description: CodecDescription, speakers: readonly number[] | undefined): CodecDescription {
  const { format } = description;
  if (speakers?.length === 0 && format.channelCount > 2)
    return { ...description, format: { ...format, channelLayout: 0 } };
  if (speakers?.length !== format.channelCount) return description;
  const { layout, sourceChannels } = toWavOrder(speakers);
  const isInOrder = sourceChannels.every((channel, index) => channel === index);
  return { ...description, format: { ...format, channelLayout: layout, ...(!isInOrder && { sourceChannels }) } };
}
