import { isRemote } from '#containers/sources/location';
import type { Refinement } from '../../codec-core/codecs/descriptor.js';
import { DecantError, invalidValue, printable } from '../../codec-core/errors.js';
import { ByteReader } from '../../containers/byte-reader.js';
import type { Container, Track, TrackLength } from '../../containers/container.js';
import { openContainer } from '../../containers/open.js';
import { playlistNeeded } from '../../containers/refusals.js';
import { hasMethod } from '../../containers/sources/argument-kinds.js';
import type { ByteSource } from '../../containers/sources/byte-source.js';
import { KeptHead } from '../../containers/sources/kept-head.js';
import type { SourceOptions } from '../../containers/sources/network-options.js';
import { type EncodedSource, openSource } from '../../containers/sources/open-source.js';
import { callerSlices } from '../../workers/calling-thread.js';
import { canDecode } from '../decoders.js';
import { checkOptions, type DecodeOptions, HEADER_VIEW, KEEPS_HEAD } from '../options.js';
import type { AudioFile } from './audio-file.js';
import { TitleWatch } from './titles.js';
import { TrackReader } from './track-reader.js';
import type { Turn } from './turn.js';
import { WarningLog } from './warning-log.js';

/** What has been found out about a track beyond its headers. */
export interface TrackFindings {
  readonly refinement?: Refinement;
  readonly exactSeconds?: number;
  readonly length?: TrackLength;
}

/** One call's hold on a source whose headers have been read. */
export interface Input {
  readonly source: Pick<ByteSource, 'size' | 'seekable' | 'local'>;
  readonly container: Container;
  readonly findings: Map<Track, TrackFindings>;
  readonly log: WarningLog;
  readonly titles?: TitleWatch | undefined;
  /** Opening a track would use up a stream that someone else is waiting to read. */
  readonly mustSpareTracks?: boolean;
  /** Notes in `findings` what the track's `checkLength` finds. A local file is always checked thoroughly. */
  checkLength(track: Track, isThorough?: boolean): Promise<void>;
  /** Makes reads of the source fail with `reason`, the one under way too, until it is called without one. */
  interrupt(reason?: DecantError): void;
  /** The bytes again, for their tags: of an unseekable source, the start, if that is kept. */
  rewound(): ByteSource | undefined;
  readonly head?: KeptHead | undefined;
  /** Only the reader that was opened last may be used. An unseekable source has but one. */
  openTrack(track: Track): TrackReader;
  close(): Promise<void>;
}

/** The method through which an open file lends itself to a call. */
export const LEND: unique symbol = Symbol('lend');

/** A stream that is always ready may never end. */
const MAX_STREAM_TURN_MS = 2000;

export interface Lender {
  /** @internal */
  [LEND](options: DecodeOptions, turn?: Turn): Promise<Input>;
}

/** Encoded audio of any kind, or a file from `openAudio`. */
export type Source = EncodedSource | AudioFile;

/** Bytes in memory come without a wait, so a long scan of them would otherwise block the event loop. */
function givingWay(source: ByteSource, interruptionOf: () => DecantError | undefined): ByteSource {
  return {
    ...source,
    async read(byteOffset, maxBytes) {
      if (callerSlices.isOver) await callerSlices.next();
      const interruption = interruptionOf();
      if (interruption) throw interruption;
      return source.read(byteOffset, maxBytes);
    },
  };
}

/** Waiting for a stream, a server or a caller's `read` takes up no turn. */
function idleWhileReading(source: ByteSource, turn: Turn): ByteSource {
  const { spool } = source;
  return {
    ...source,
    read: (byteOffset, maxBytes) => turn.idleUntil(source.read(byteOffset, maxBytes)),
    spool: spool && (async (byteOffset, held) => idleWhileReading(await spool(byteOffset, held), turn)),
  };
}

/** An input that closes `source` at its end. Without `known`, it reads the headers. */
export async function inputFrom(
  given: ByteSource,
  options: DecodeOptions,
  turn: Turn | undefined,
  known?: Pick<Input, 'container' | 'findings'>,
): Promise<Input> {
  let interruption: DecantError | undefined;
  const watched = turn && !given.local ? idleWhileReading(given, turn) : given;
  const head = options[KEEPS_HEAD] && !given.seekable ? new KeptHead(watched) : undefined;
  const source = givingWay(head?.source ?? watched, () => interruption);
  const titles = options.onMetadata && new TitleWatch(options, given.titles);
  if (!given.seekable) turn?.limitTo(MAX_STREAM_TURN_MS);
  const log = new WarningLog(options);
  const headerView = known ? undefined : options[HEADER_VIEW];
  let reader: ByteReader | undefined = new ByteReader(headerView ? await headerView(source) : source);
  const container =
    known?.container ??
    (await openContainer(reader, { gapless: options.gapless ?? true, warn: log.warn }, options.rawInput));
  const findings: Input['findings'] = known?.findings ?? new Map();
  return {
    source,
    container,
    findings,
    log,
    titles,
    head,
    rewound: () => (source.seekable ? source : head?.replay(true)),
    async checkLength(track, isThorough = false) {
      if (!track.checkLength || !source.seekable || findings.get(track)?.length?.frameCountIsExact) return;
      const length = await track.checkLength(new ByteReader(source), isThorough || source.local);
      findings.set(track, { ...findings.get(track), length });
    },
    interrupt(reason) {
      interruption = reason;
      if (reason) given.interrupt?.(reason);
    },
    openTrack(track) {
      // The first track goes on with what the reader of the headers holds.
      const cursor = reader ?? new ByteReader(source);
      reader = undefined;
      return new TrackReader(track, cursor, source.seekable, log.warnOfTrack, options.exactSeek, titles);
    },
    close: () => source.close(),
  };
}

export const sourceOptionsOf = (options: DecodeOptions): SourceOptions => ({
  ...options,
  wantsTitles: options.onMetadata !== undefined,
});

/** A file or a connection is not opened before its turn. Any other source is open already, and must be listened to. */
async function openInTurn(given: EncodedSource, options: SourceOptions, turn: Turn | undefined): Promise<ByteSource> {
  const { signal } = options;
  if (!turn) return openSource(given, options);
  const isRequest = hasMethod<object>(given, 'arrayBuffer') && 'method' in given;
  const isLocation = typeof given === 'string' || given instanceof URL;
  if (isRequest || isLocation) {
    await turn.take(signal);
    const opening = openSource(given, options);
    return !isLocation || isRemote(given) ? turn.idleUntil(opening) : opening;
  }
  const source = await openSource(given, options);
  // An abort closes the source too.
  await turn.take(signal);
  return source;
}

/**
 * Opens a source for `use`, which from then on must close the input, unless it throws. With a `turn`, that is waited for
 * first, and ends with the input.
 */
export async function withInput<Result>(
  given: Source,
  options: DecodeOptions,
  use: (input: Input) => Promise<Result>,
  turn?: Turn,
): Promise<Result> {
  checkOptions(options);
  let opened: Pick<Input, 'close'> | undefined;
  const close = async (): Promise<void> => {
    // The caller's own `close` may take any time.
    turn?.pause();
    await opened?.close();
    turn?.end();
  };
  try {
    let input: Input;
    if (hasMethod<Lender>(given, LEND)) {
      if (turn) await turn.take(options.signal);
      input = await given[LEND](options, turn);
    } else {
      const source = await openInTurn(given as EncodedSource, sourceOptionsOf(options), turn);
      opened = source;
      input = await inputFrom(source, options, turn);
    }
    opened = input;
    return await use({ ...input, close });
  } catch (thrown) {
    await close();
    throw options.signal?.aborted ? options.signal.reason : thrown;
  }
}

export function pickTrack(input: Input, index: number | undefined): Track {
  const track = chooseTrack(input, index);
  if (track.protection?.needsPlaylist) throw playlistNeeded();
  return track;
}

function chooseTrack({ container: { name, tracks }, log }: Input, index: number | undefined): Track {
  if (tracks.length === 0) throw new DecantError('UNSUPPORTED_FORMAT', `The ${name} file has no audio track`);
  if (index !== undefined) {
    if (index < tracks.length) return tracks[index];
    throw invalidValue(`There is no track ${index}: the audio tracks are numbered from 0 to ${tracks.length - 1}`);
  }
  const foremost = (among: readonly Track[]): Track | undefined => among.find((track) => track.isDefault) ?? among[0];
  const marked = foremost(tracks) as Track;
  const taken = foremost(tracks.filter((track) => canDecode(track.description))) ?? marked;
  if (taken !== marked) {
    const cause = `Track ${tracks.indexOf(marked)} is the one to play, but ${printable(marked.description.codec)} cannot be decoded`;
    log.warn({ code: 'TRACK_SUBSTITUTED', message: `${cause}; track ${tracks.indexOf(taken)} is taken instead` });
  }
  return taken;
}
