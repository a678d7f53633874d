import { openContainer } from '../../containers/open.js';
import type { Source } from '../../containers/sources/open-source.js';
import type { DemuxOptions } from '../options.js';
import { likelyDescription } from './first-packets.js';
import { canDecode, type Input, withInput } from './input.js';
import { type TrackFindings, type TrackInfo, trackInfo } from './track-info.js';
import { TrackReader } from './track-reader.js';

/** Each look at a further track is another pass over the file. */
const MAX_EXAMINED_TRACKS = 16;

/** What `probe` takes. */
export type ProbeOptions = Pick<DemuxOptions, 'gapless' | 'signal'>;

/** What a file holds. */
export interface ProbeResult {
  /** `mp4`, `ogg`, `wav` and so on. */
  readonly container: string;
  readonly tracks: TrackInfo[];
}

/** Finds out what headers do not tell: the true format, and where reading is cheap the true length. */
async function examine(input: Input, index: number): Promise<TrackFindings> {
  const track = input.container.tracks[index];
  const reader = new TrackReader(track, input.source.seekable);
  const description = await likelyDescription(input, reader);
  if (track.frameCountIsExact || !input.source.local) return { description };
  while ((await reader.read()).length > 0);
  return { description, exactSeconds: reader.reachedSeconds };
}

/** Describes a file's audio tracks. It needs no key. */
export function probe(source: Source, options: ProbeOptions = {}): Promise<ProbeResult> {
  return withInput(source, options, async (input) => {
    const tracks: TrackInfo[] = [];
    let examinedCount = 0;
    for (const [index, { description }] of input.container.tracks.entries()) {
      if (!canDecode(description) || examinedCount === (input.source.seekable ? MAX_EXAMINED_TRACKS : 1)) {
        tracks.push(trackInfo(input.container, index));
        continue;
      }
      // A container opens only one of its tracks.
      const settings = { gapless: options.gapless ?? true, warn: input.log.warn };
      const container = examinedCount++ === 0 ? input.container : await openContainer(input.source, settings);
      tracks.push(trackInfo(container, index, await examine({ ...input, container }, index)));
    }
    await input.source.close();
    return { container: input.container.name, tracks };
  });
}
