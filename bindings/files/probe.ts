import type { Track } from '../../containers/container.js';
import { canDecode } from '../decoders.js';
import type { DemuxOptions } from '../options.js';
import { examineFirstPackets } from './first-packets.js';
import { type Input, type Source, type TrackFindings, withInput } from './input.js';
import { type TrackInfo, trackInfo } from './track-info.js';
import { Turn } from './turn.js';

/** Each look at a further track is another pass over the file. */
const MAX_EXAMINED_TRACKS = 16;

/** What `probe` takes. */
export type ProbeOptions = Pick<DemuxOptions, 'gapless' | 'rawInput' | 'signal' | 'headers' | 'fetch' | 'retries'>;

/** What a file holds. */
export interface ProbeResult {
  /** `mp4`, `ogg`, `wav` and so on. */
  readonly container: string;
  readonly tracks: TrackInfo[];
}

/** Finds out what headers do not tell: the true format, and if `countsPackets` the true length. */
async function examine(input: Input, track: Track, countsPackets: boolean): Promise<TrackFindings> {
  const { findings } = input;
  const reader = input.openTrack(track);
  const refinement = await examineFirstPackets(input, reader);
  if (track.learntStartSeconds && (input.source.local || !input.source.seekable)) await reader.peek();
  const { exactSeconds, length = track } = findings.get(track) ?? {};
  if (countsPackets && !length.frameCountIsExact && exactSeconds === undefined) {
    while ((await reader.read()).length > 0);
    findings.set(track, { ...findings.get(track), exactSeconds: reader.reachedSeconds });
  }
  return { ...findings.get(track), refinement };
}

/** Describes every track, and examines the first `maxCount` that can be decoded. */
export async function describeTracks(
  input: Input,
  maxCount: number,
  examineTrack: (track: Track) => Promise<TrackFindings | undefined>,
): Promise<TrackInfo[]> {
  const { container, findings } = input;
  const examined = container.tracks
    .filter(({ description }) => canDecode(description))
    .slice(0, Math.min(maxCount, MAX_EXAMINED_TRACKS));
  const tracks: TrackInfo[] = [];
  for (const [index, track] of container.tracks.entries()) {
    await input.checkLength(track);
    const examination = examined.includes(track) ? await examineTrack(track) : undefined;
    tracks.push(trackInfo(container, index, { ...findings.get(track), ...examination }));
  }
  return tracks;
}

/** @internal */
export async function probeInput(input: Input): Promise<ProbeResult> {
  const { seekable, local } = input.source;
  const maxCount = seekable ? Infinity : input.mustSpareTracks ? 0 : 1;
  for (const track of input.container.tracks) await input.checkLength(track, true);
  const tracks = await describeTracks(input, maxCount, (track) => examine(input, track, local));
  return { container: input.container.name, tracks };
}

/** Describes a file's audio tracks. It needs no key. */
export function probe(source: Source, options: ProbeOptions = {}): Promise<ProbeResult> {
  return withInput(
    source,
    options,
    async (input) => {
      const result = await probeInput(input);
      await input.close();
      return result;
    },
    new Turn(),
  );
}
