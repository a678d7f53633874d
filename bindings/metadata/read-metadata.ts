import { checkType } from '../../codec-core/arguments.js';
import { lazyModule } from '../../codec-core/errors.js';
import { ByteReader } from '../../containers/byte-reader.js';
import {
  type CommonTags,
  ENTRY_KINDS,
  type ParsedTags,
  type Picture,
  type ReplayGain,
  type StatedChapter,
} from '../../containers/shared/tags/tags.js';
import { type Input, type Source, withInput } from '../files/input.js';
import { Turn } from '../files/turn.js';
import { type DemuxOptions, HEADER_VIEW, KEEPS_HEAD } from '../options.js';
import { durationOf, sparingLengthSearch } from './duration.js';
import { findTags } from './find-tags.js';
import type { FoundTags } from './found-tags.js';

/** What `readMetadata` takes. */
export interface MetadataOptions extends Pick<DemuxOptions, 'signal' | 'headers' | 'fetch' | 'retries'> {
  /** If false, `pictures` is empty. */
  readonly pictures?: boolean | undefined;
}

/** Times are in seconds. */
export interface Chapter {
  /** Empty if it has none. */
  readonly title: string;
  readonly start: number;
  /** Where the file states none: the next chapter's start, or the duration, or Infinity if that is unknown. */
  readonly end: number;
}

/** What a file says about itself. */
export interface Metadata extends CommonTags {
  readonly pictures: Picture[];
  /** In the order of their starts. */
  readonly chapters: Chapter[];
  readonly replayGain?: ReplayGain;
  /** When a broadcast WAV's first frame was recorded, in seconds since midnight. */
  readonly timeReference?: number;
}

async function parse({ entries }: FoundTags): Promise<ParsedTags[]> {
  if (entries.size === 0) return [];
  const { parseEntries } = await lazyModule(import('../../containers/shared/tags/parse.js'));
  const parsed: ParsedTags[] = [];
  for (const kind of ENTRY_KINDS) {
    const ofKind = entries.get(kind);
    if (ofKind) parsed.push(...(await parseEntries(kind, ofKind)));
  }
  return parsed;
}

/** Each field from the first that has it. */
function merged<Fields extends object>(all: readonly Fields[]): Partial<Fields> {
  const stated = all.flatMap((fields) => Object.entries(fields)).filter(([, value]) => value !== undefined);
  const firsts = stated.filter(([name], index) => stated.findIndex(([other]) => other === name) === index);
  return Object.fromEntries(firsts) as Partial<Fields>;
}

async function withEnds(stated: readonly StatedChapter[], input: Input): Promise<Chapter[]> {
  const sorted = [...stated].sort((a, b) => a.start - b.start);
  const chapters: Chapter[] = [];
  for (const [index, { title, start, end = start }] of sorted.entries()) {
    const chosenEnd = end > start ? end : (sorted[index + 1]?.start ?? (await durationOf(input)));
    chapters.push({ title, start, end: Math.max(chosenEnd, start) });
  }
  return chapters;
}

/** @internal An unseekable input must have been opened with `KEEPS_HEAD`, and its packets cannot be read after this. */
export async function metadataOf(input: Input, wantsPictures: boolean): Promise<Metadata> {
  const source = input.rewound();
  if (!source) return { pictures: [], chapters: [] };
  const found = await findTags(new ByteReader(source), input.container.name, wantsPictures);
  const parsed = await parse(found);
  const replayGain = merged(parsed.map((tags) => tags.replayGain));
  const chapters = found.chapters.length > 0 ? found.chapters : parsed.flatMap((tags) => tags.chapters);
  const sampleRate = input.container.tracks[0]?.description.format.sampleRate;
  const timeReference = (found.timeReferenceFrames ?? Number.NaN) / sampleRate;
  return {
    ...merged(parsed.map((tags) => tags.common)),
    pictures: [...found.pictures, ...parsed.flatMap((tags) => tags.pictures)],
    chapters: await withEnds(chapters, input),
    ...(Object.keys(replayGain).length > 0 && { replayGain }),
    ...(Number.isFinite(timeReference) && { timeReference }),
  };
}

/** Reads a file's tags, pictures and chapters, and little else of it. Damaged tags give what can be read of them. */
export async function readMetadata(source: Source, options: MetadataOptions = {}): Promise<Metadata> {
  checkType('The options', options, 'object');
  const { pictures = true, signal, headers, fetch, retries } = options;
  checkType('pictures', pictures, 'boolean');
  return withInput(
    source,
    { signal, headers, fetch, retries, [KEEPS_HEAD]: true, [HEADER_VIEW]: sparingLengthSearch },
    async (input) => {
      const metadata = await metadataOf(input, pictures);
      signal?.throwIfAborted();
      await input.close();
      return metadata;
    },
    new Turn(),
  );
}
