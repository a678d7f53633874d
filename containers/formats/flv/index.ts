// Flash Video, with the codecs and the tracks of enhanced FLV.
import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack } from '../../container.js';
import { refusedTrack } from '../../shared/refused-track.js';
import { StampIndex } from '../../shared/stamps/stamp-index.js';
import { StampedReader } from '../../shared/stamps/stamped-reader.js';
import { checkSomeUsable } from '../../shared/stamps/track-codec.js';
import { startFrom, timeZeroOf } from '../../shared/time-zero.js';
import { isUsable, type TagCodec } from './codecs.js';
import { surveyTags } from './survey.js';
import { TagLocator } from './tag-locator.js';
import { type Place, TagSource } from './tag-source.js';
import { TagSyntax } from './tags.js';

const TICK_SECONDS = 0.001;
/** Less than any codec needs for silence. A duration that implies less is damaged. */
const MIN_BYTES_PER_SECOND = 8;

export async function openContainer(reader: ByteReader, { gapless }: ContainerOptions): Promise<Container> {
  const startOffset = reader.position;
  const survey = await surveyTags(reader);
  const { codecs, audioOffset, fileBytes } = survey;
  if (codecs.size === 0) return { name: 'flv', tracks: [] };
  checkSomeUsable([...codecs.values()]);
  const syntax = new TagSyntax(startOffset + fileBytes);
  const locator = new TagLocator(audioOffset, reader.size ?? 0);
  const seconds = survey.seconds || (reader.seekable ? await locator.estimateSeconds(reader) : undefined);
  const isCredible = seconds !== undefined && seconds * MIN_BYTES_PER_SECOND <= (reader.size ?? 2 ** 32);
  const stamps = [survey.videoSeconds ?? Infinity, ...[...survey.firstPackets.values()].map((first) => first.seconds)];

  const describe = ([id, codec]: [number, TagCodec]): Track => {
    const { description, refusal } = codec;
    if (refusal) return refusedTrack(description, refusal);
    if (!isUsable(codec)) return unsupportedTrack(description);
    const firstPacket = survey.firstPackets.get(id);
    const signedFrames = codec.signedPrimingFrames?.(firstPacket?.data ?? NO_BYTES);
    const primingFrames = gapless ? (codec.preSkipFrames ?? signedFrames ?? 0) : 0;
    const first = { byteOffset: audioOffset, codec, setUp: codec, shiftSeconds: 0 };
    const track = { id, first, survey, syntax, locator, gapless, hasSeveralSetups: false };
    const timing = { tickSeconds: TICK_SECONDS, primingFrames, lastDurationTrims: false, frameStep: 1 };
    const index = new StampIndex<Place>();
    const startOf = (stampSeconds: number): number =>
      stampSeconds - timeZeroOf([stampSeconds, ...stamps]) + primingFrames / description.format.sampleRate;
    return {
      description,
      ...startFrom(firstPacket?.seconds, () => index.first?.time, startOf),
      // The duration is rounded, and is that of the longest track.
      ...(isCredible && { frameCount: Math.round(seconds * description.format.sampleRate) }),
      frameCountIsExact: false,
      gapless: codec.keepsLength === true,
      open: (cursor, warn) => new StampedReader(new TagSource(cursor, track), timing, index, warn),
    };
  };
  return { name: 'flv', tracks: [...codecs].map(describe) };
}
