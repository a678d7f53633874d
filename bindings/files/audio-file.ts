import type { KeySession } from '../../codec-core/decryptor.js';
import { DecantError, invalidValue } from '../../codec-core/errors.js';
import { sameFormat } from '../../codec-core/format.js';
import { type EncodedSource, openSource } from '../../containers/sources/open-source.js';
import { checkOptions, type DecodeOptions, type DemuxOptions, SESSION_FOR } from '../options.js';
import { examineFirstPackets } from './first-packets.js';
import { type Input, LEND, sourceOptionsOf, withInput } from './input.js';
import { SharedFile, WaitingStream } from './lenders.js';
import { describeTracks, type ProbeResult } from './probe.js';
import type { TrackInfo } from './track-info.js';
import type { Turn } from './turn.js';

/** What `openAudio` takes. `gapless` and `onMetadata` are the defaults for the file's reads, and `signal` closes it. */
export type OpenOptions = Pick<
  DemuxOptions,
  'gapless' | 'rawInput' | 'signal' | 'headers' | 'fetch' | 'retries' | 'onMetadata'
>;

/** @internal What an open file stands on. */
export interface FileLender {
  readonly seekable: boolean;
  [LEND](options: DecodeOptions & { readonly gapless: boolean }, turn?: Turn): Promise<Input>;
  /** Adds keys of its own to those of a read. */
  sessionFor?(given: KeySession | undefined): Promise<KeySession | undefined>;
  close(reason: unknown): Promise<void>;
}

/** A file whose headers have been read. It is a source for every call that takes one. Get one from `openAudio`. */
export class AudioFile implements AsyncDisposable {
  /** Whether it can be read more than once. */
  readonly seekable: boolean;
  readonly #lender: FileLender;
  readonly #options: OpenOptions;
  #contents: ProbeResult = { container: '', tracks: [] };
  #closed: { readonly reason: unknown; readonly done: Promise<void> } | undefined;
  readonly #abort = (): void => void this.#close(this.#options.signal?.reason);

  private constructor(lender: FileLender, { gapless, rawInput, onMetadata, signal }: OpenOptions) {
    this.seekable = lender.seekable;
    this.#lender = lender;
    this.#options = { gapless, rawInput: rawInput && { ...rawInput }, onMetadata, signal };
    signal?.addEventListener('abort', this.#abort);
  }

  /** @internal */
  static async open(lender: FileLender, options: OpenOptions): Promise<AudioFile> {
    const file = new AudioFile(lender, options);
    try {
      options.signal?.throwIfAborted();
      file.#contents = await withInput(file, { onMetadata: options.onMetadata && (() => {}) }, describe);
      return file;
    } catch (thrown) {
      await file.close();
      throw thrown;
    }
  }

  /** `mp4`, `ogg`, `wav` and so on. */
  get container(): string {
    return this.#contents.container;
  }

  /** As from `probe`, except that no packets are counted to make a length exact. */
  get tracks(): readonly TrackInfo[] {
    return this.#contents.tracks;
  }

  /** Releases the source. Reads that are under way fail. It may be repeated. */
  close(): Promise<void> {
    return this.#close(new DecantError('INVALID_STATE', 'The file has been closed'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  async [LEND](options: DecodeOptions, turn?: Turn): Promise<Input> {
    if (this.#closed) throw this.#closed.reason;
    options.signal?.throwIfAborted();
    const { rawInput } = this.#options;
    if (options.rawInput && !(rawInput && sameFormat(rawInput, options.rawInput))) {
      throw invalidValue('This file is open already, so give the option rawInput to openAudio');
    }
    const onMetadata = options.onMetadata ?? this.#options.onMetadata;
    return this.#lender[LEND](
      { ...options, rawInput, onMetadata, gapless: options.gapless ?? this.#options.gapless ?? true },
      turn,
    );
  }

  /** @internal */
  async [SESSION_FOR](given: KeySession | undefined): Promise<KeySession | undefined> {
    return this.#lender.sessionFor?.(given) ?? given;
  }

  #close(reason: unknown): Promise<void> {
    this.#options.signal?.removeEventListener('abort', this.#abort);
    this.#closed ??= { reason, done: this.#lender.close(reason) };
    return this.#closed.done;
  }
}

async function describe(input: Input): Promise<ProbeResult> {
  const { container, source } = input;
  // Looking at one track of a stream would pass over the packets of the others.
  const maxCount = source.seekable || container.tracks.length === 1 ? Infinity : 0;
  const tracks = await describeTracks(input, maxCount, async (track) => {
    if (!track.description.isProvisional) return undefined;
    return { refinement: await examineFirstPackets(input, input.openTrack(track)) };
  });
  await input.close();
  return { container: container.name, tracks };
}

/** Reads a source's headers once, for any number of reads. Close it when done, or use `await using`. */
export async function openAudio(source: EncodedSource, options: OpenOptions = {}): Promise<AudioFile> {
  checkOptions(options);
  if (source instanceof AudioFile) throw invalidValue('The source is an open file already');
  const opened = await openSource(source, sourceOptionsOf(options));
  return AudioFile.open(opened.seekable ? new SharedFile(opened) : new WaitingStream(opened), options);
}
