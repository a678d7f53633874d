import {
  type CodecDescription,
  describeUnsupported,
  type PacketTiming,
  timingOf,
} from '../../../codec-core/codecs/descriptor.js';
import { DecantError, damaged, printable } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';

/** A stream's codec, with what timing its packets needs. */
export interface TrackCodec extends PacketTiming {
  readonly description: CodecDescription;
  /** Why the track cannot be opened. */
  readonly refusal?: DecantError;
}

/** Setup data that cannot be used fails only the track that has it, and only if that track is opened. */
export function describeOrRefuse(
  describe: () => CodecDescription,
  name: string,
  sampleRate: number,
  channelCount: number,
): TrackCodec {
  try {
    const description = describe();
    if (!(description.format.sampleRate >= 1)) throw damaged(`The ${description.codec} track has no sample rate`);
    checkLimit('sampleRate', description.format.sampleRate, 'The sample rate');
    checkLimit('channelCount', description.format.channelCount, 'The number of channels');
    return { description, ...timingOf(description) };
  } catch (error) {
    if (!(error instanceof DecantError)) throw error;
    const description = describeUnsupported(printable(name).trim(), Math.round(sampleRate) || 0, channelCount);
    return { description, ...timingOf(description), refusal: error };
  }
}

/** A file with nothing but such tracks cannot be described at all, so say why at once. */
export function checkSomeUsable(codecs: readonly TrackCodec[]): void {
  if (codecs.length > 0 && codecs.every(({ refusal }) => refusal)) throw codecs[0].refusal;
}

/** Muxers disagree about when a Vorbis packet starts if it lies between a long block and a short one. */
export function hasVagueStamp({ lappedFrames }: TrackCodec, frameCount: number): boolean {
  return frameCount === lappedFrames?.[1] && frameCount !== lappedFrames[0];
}
