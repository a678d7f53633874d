// The two ways in which an open file serves the calls that read it.
import { DecantError, invalidValue } from '../../codec-core/errors.js';
import type { Track, Warning } from '../../containers/container.js';
import type { ByteSource } from '../../containers/sources/byte-source.js';
import { guardSource } from '../../containers/sources/guarded-source.js';
import { type DecodeOptions, KEEPS_HEAD } from '../options.js';
import { type Input, inputFrom, LEND, type Lender } from './input.js';
import type { TrackReader } from './track-reader.js';
import type { Turn } from './turn.js';
import { WarningLog } from './warning-log.js';

/** A file's headers, and all that its reads have learnt. `warnings` are those that reading the headers gave. */
interface Parse extends Pick<Input, 'container' | 'findings'> {
  readonly warnings: readonly Warning[];
}

const parseOf = ({ container, findings, log }: Input): Parse => ({ container, findings, warnings: [...log.warnings] });

/** Lends a seekable source to any number of reads, each with a cursor of its own. */
export class SharedFile implements Lender {
  readonly seekable = true;
  /** By the option `gapless`, which changes every position. */
  private readonly parses = new Map<boolean, Parse>();
  private readonly cursors = new Set<ByteSource>();

  constructor(private readonly source: ByteSource) {}

  async [LEND](options: DecodeOptions & { readonly gapless: boolean }, turn?: Turn): Promise<Input> {
    const cursor = guardSource(this.source.fork?.() as ByteSource, options.signal);
    const close = (): Promise<void> => {
      this.cursors.delete(cursor);
      return cursor.close();
    };
    this.cursors.add(cursor);
    try {
      const known = this.parses.get(options.gapless);
      const input = await inputFrom({ ...cursor, close }, options, turn, known);
      if (known) for (const warning of known.warnings) input.log.warn(warning);
      else this.parses.set(options.gapless, parseOf(input));
      return input;
    } catch (thrown) {
      await close();
      throw thrown;
    }
  }

  async close(reason: unknown): Promise<void> {
    this.parses.clear();
    await Promise.all([...this.cursors, this.source].map((source) => source.close(reason)));
  }
}

/** Keeps an unseekable source, with its headers read, for the one read that it allows. */
export class WaitingStream implements Lender {
  readonly seekable = false;
  private opening: Promise<Input> | undefined;
  private gapless = true;
  /** The reader that has looked at the first packets, and still holds them. */
  private reader: TrackReader | undefined;
  /** The log of the read that has taken the stream. */
  private takerLog: WarningLog | undefined;
  /** What opening has read, which has the tags. */
  private head: Input['head'];

  constructor(private readonly source: ByteSource) {}

  /** The first input is `openAudio`'s own, which only looks. */
  async [LEND](options: DecodeOptions & { readonly gapless: boolean }, turn?: Turn): Promise<Input> {
    // The stream's reads are not this call's to watch.
    turn?.end();
    if (this.opening) return this.lendAgain(await this.opening, options);
    this.gapless = options.gapless;
    this.opening = inputFrom(
      this.source,
      {
        gapless: this.gapless,
        rawInput: options.rawInput,
        onWarning: (warning) => this.takerLog?.warnOfTrack(warning),
        onMetadata() {},
        [KEEPS_HEAD]: true,
      },
      undefined,
    );
    const input = await this.opening;
    this.head = input.head;
    // Titles wait for the read.
    if (input.titles) input.titles.listener = {};
    return { ...input, openTrack: (track) => (this.reader = input.openTrack(track)), close: async () => {} };
  }

  close(reason: unknown): Promise<void> {
    this.head?.release();
    return this.source.close(reason);
  }

  private lendAgain(opened: Input, options: DecodeOptions): Input {
    const { signal, gapless } = options;
    if (gapless !== this.gapless)
      throw invalidValue('This source cannot seek, so give the option gapless to openAudio');
    const log = new WarningLog(options);
    const abort = (): void => void this.source.close(signal?.reason);
    const openTrack = (track: Track): TrackReader => {
      if (this.takerLog) {
        throw new DecantError(
          'IO',
          'This source cannot seek, so it can be read only once; open a file, a Blob or a URL',
        );
      }
      const reader = this.reader ?? opened.openTrack(track);
      this.takerLog = log;
      this.head?.release();
      if (opened.titles) opened.titles.listener = options;
      signal?.addEventListener('abort', abort);
      for (const warning of opened.log.warnings) log.warn(warning);
      return reader;
    };
    const close = async (): Promise<void> => {
      signal?.removeEventListener('abort', abort);
      if (this.takerLog === log) await this.source.close();
    };
    return { ...opened, log, mustSpareTracks: true, rewound: () => this.head?.replay(false), openTrack, close };
  }
}
