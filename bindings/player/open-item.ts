import type { KeySession } from '../../codec-core/decryptor.js';
import { lazyModule } from '../../codec-core/errors.js';
import type { Warn } from '../../containers/container.js';
import { hasMethod } from '../../containers/sources/argument-kinds.js';
import type { EncodedSource } from '../../containers/sources/open-source.js';
import { checkDecodable } from '../decoders.js';
import { type AudioFile, openAudio } from '../files/audio-file.js';
import { beginTrack, Demuxer } from '../files/demuxer.js';
import { type Input, LEND, type Source, withInput } from '../files/input.js';
import type { StreamMetadata } from '../files/titles.js';
import type { Metadata } from '../metadata/read-metadata.js';
import { ADAPTS, type DecodeOptions, sessionOf } from '../options.js';
import type { QueueItem } from './options.js';
import { PacketBuffer } from './packet-buffer.js';

export interface ItemSettings {
  readonly bufferSeconds: number;
  readonly endSeconds: number;
  /** Left out if no tags are wanted. */
  readonly tags: { readonly pictures: boolean } | undefined;
  readonly onMetadata: ((metadata: StreamMetadata) => void) | undefined;
  readonly onWarning: Warn;
  /** Closes all that was opened, also after a failure. */
  readonly signal: AbortSignal;
}

/** An item of the queue whose headers have been read. */
export interface OpenItem {
  readonly demuxer: Demuxer;
  /** Left out where all of the file is at hand. */
  readonly buffer: PacketBuffer | undefined;
  readonly session: KeySession | undefined;
  /** Undefined if they are not wanted, or cannot be read. */
  readonly tags: Promise<Metadata | undefined>;
}

async function readTags(file: AudioFile, { tags, signal }: ItemSettings): Promise<Metadata | undefined> {
  try {
    return await (await lazyModule(import('../metadata/read-metadata.js'))).readMetadata(file, { ...tags, signal });
  } catch {
    // Tags never stop the audio. What is wrong with the source shows in reading that.
    return undefined;
  }
}

async function demuxerOn(
  input: Input,
  options: DecodeOptions,
  settings: ItemSettings,
): Promise<Pick<OpenItem, 'demuxer' | 'buffer'>> {
  const [reader, refinement] = await beginTrack(input, options.track);
  if (input.source.local) return { demuxer: new Demuxer(input, reader, refinement), buffer: undefined };
  const { bufferSeconds: aheadSeconds, endSeconds, signal } = settings;
  const buffer = new PacketBuffer(input, reader, { aheadSeconds, endSeconds, mayRetry: options.retries !== 0, signal });
  const buffered = { ...input, openTrack: () => buffer, interrupt: buffer.interrupt.bind(buffer) };
  return { demuxer: new Demuxer(buffered, buffer, refinement), buffer };
}

async function openTrackAndTags(
  given: Source,
  options: DecodeOptions,
  settings: ItemSettings,
): Promise<Omit<OpenItem, 'session'>> {
  // The tags and the audio are two reads of one file.
  const isOpen = hasMethod<AudioFile>(given, LEND);
  const file = settings.tags && (isOpen ? given : await openAudio(given as EncodedSource, options));
  const tags = file ? readTags(file, settings) : Promise.resolve(undefined);
  // A stream gives up its tags once its audio is being read.
  if (file && !file.seekable) await tags;
  return { ...(await withInput(file ?? given, options, (input) => demuxerOn(input, options, settings))), tags };
}

export async function openItem({ source, options }: QueueItem, settings: ItemSettings): Promise<OpenItem> {
  const { signal, onWarning, onMetadata, endSeconds: end } = settings;
  // A manifest looks at the keys, so as not to fetch one that the caller has.
  const { track, gapless, rawInput, headers, fetch, retries, exactSeek, keys, session: givenSession } = options;
  const given = { track, gapless, rawInput, headers, fetch, retries, exactSeek, keys, session: givenSession };
  const reading = { ...given, end, signal, onWarning, onMetadata, [ADAPTS]: true };
  const [item, session] = await Promise.all([openTrackAndTags(source, reading, settings), sessionOf(options, source)]);
  checkDecodable(item.demuxer.track);
  return { ...item, session };
}
