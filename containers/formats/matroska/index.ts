// Matroska and WebM.

import { toHex } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions, Track } from '../../container.js';
import { StampIndex } from '../../shared/stamps/stamp-index.js';
import { StampedReader } from '../../shared/stamps/stamped-reader.js';
import { checkSomeUsable } from '../../shared/stamps/track-codec.js';
import { startFrom, timeZeroOf } from '../../shared/time-zero.js';
import { ClusterLocator } from './cluster-locator.js';
import type { Place } from './cluster-parser.js';
import { ClusterSource } from './cluster-source.js';
import { findFirstStamps } from './first-stamps.js';
import { Id } from './ids.js';
import { readSegment, tickSecondsOf } from './segment.js';
import { type AudioTrack, checkOpenable, parseAudioTracks } from './tracks.js';

/** Less than any codec needs for silence. A duration that implies less is damaged. */
const MIN_BYTES_PER_SECOND = 8;

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const segment = await readSegment(reader);
  const audioTracks = parseAudioTracks(segment.tracks);
  checkSomeUsable(audioTracks.map(({ codec }) => codec));
  const tickSeconds = tickSecondsOf(segment.info);
  const firstStamps = await findFirstStamps(reader, segment, audioTracks);
  const locator = new ClusterLocator(segment, reader.size ?? 0);
  const statedSeconds = (segment.info.float(Id.duration) ?? 0) * tickSeconds;
  const seconds =
    statedSeconds > 0 ? statedSeconds : reader.seekable ? await locator.estimateSeconds(reader) : undefined;

  const isCredible = seconds !== undefined && seconds * MIN_BYTES_PER_SECOND <= (reader.size ?? Infinity);

  const describe = (track: AudioTrack): Track => {
    const { codec, encodings, language, title, isDefault } = track;
    const { description } = codec;
    const primingFrames = options.gapless ? track.primingFrames : 0;
    // The duration is rounded, and is that of the longest track.
    const frameCount = isCredible
      ? Math.max(Math.round(seconds * description.format.sampleRate) - primingFrames, 0)
      : undefined;
    const index = new StampIndex<Place>();
    const untrimmedSeconds = (track.primingFrames - primingFrames) / description.format.sampleRate || 0;
    const startOf = (stampSeconds: number): number =>
      stampSeconds - timeZeroOf([stampSeconds, ...firstStamps.values()]) + track.lagSeconds - untrimmedSeconds;
    return {
      description,
      ...(Number.isSafeInteger(frameCount) && { frameCount }),
      frameCountIsExact: false,
      gapless: track.primingFrames > 0 || codec.keepsLength === true,
      ...(language && { language }),
      title,
      isDefault,
      ...startFrom(firstStamps.get(track.number), () => index.first?.time, startOf),
      ...(encodings.keyId && { protection: { scheme: 'webm', keyIds: [toHex(encodings.keyId)] } }),
      open(cursor, warn) {
        const first = {
          byteOffset: segment.clustersOffset,
          track: checkOpenable(track),
          tickSeconds,
          segmentEnd: segment.end,
          clusterEnd: Infinity,
          clusterTicks: 0,
        };
        const source = new ClusterSource(cursor, first, locator, options.gapless);
        const timing = { tickSeconds, primingFrames, lastDurationTrims: false, frameStep: 1 };
        return new StampedReader(source, timing, index, warn);
      },
    };
  };
  return { name: segment.docType, tracks: audioTracks.map(describe) };
}
