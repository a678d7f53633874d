import { NO_BYTES } from '../../codec-core/bytes.js';
import type { KeySession } from '../../codec-core/decryptor.js';
import { DecantError, lazyModule } from '../../codec-core/errors.js';
import type { PacketReader, Track } from '../../containers/container.js';
import { fetcherFor } from '../../containers/manifests/fetcher.js';
import { InitData } from '../../containers/manifests/init-data.js';
import { readManifest } from '../../containers/manifests/open.js';
import { type CbcDecrypter, SegmentStore } from '../../containers/manifests/segment-store.js';
import type { SegmentedReader } from '../../containers/manifests/segmented-reader.js';
import { SegmentedTrack } from '../../containers/manifests/segmented-track.js';
import { canDecode } from '../decoders.js';
import type { FileLender } from '../files/audio-file.js';
import { type Input, inputFrom, LEND, type TrackFindings } from '../files/input.js';
import type { Turn } from '../files/turn.js';
import { ADAPTS, type DecodeOptions } from '../options.js';
import { type KeyOptions, ManifestKeys } from './manifest-keys.js';

/** How many renditions are looked at side by side. */
const PARALLEL_LOADS = 4;

const decryptCbc: CbcDecrypter = async (data, key, iv) => {
  const { decryptCheckedPackets } = await lazyModule(import('../../drm/cenc/decrypt.js'));
  decryptCheckedPackets([{ data, cencInfo: { scheme: 'cbc1', keyId: NO_BYTES, iv } }], () => key);
};

const pickTrack = (tracks: readonly Track[]): Track =>
  tracks.find(({ description }) => canDecode(description)) ?? tracks[0];

/** One rendition that cannot be read leaves the others usable, unless it is the one to play. */
async function loadTracks(tracks: readonly SegmentedTrack[], signal: AbortSignal): Promise<void> {
  const marked = tracks.find(({ facts }) => facts.isDefault) ?? tracks[0];
  const waiting = tracks.values();
  const loadSome = async (): Promise<void> => {
    for (const track of waiting) {
      await track.load(signal).catch((thrown: unknown) => {
        const isFatal = !(thrown instanceof DecantError) || /^(LIMIT_EXCEEDED|OPERATE_NOT_PERMIT)$/.test(thrown.code);
        if (track === marked || isFatal || signal.aborted) throw thrown;
      });
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_LOADS }, loadSome));
}

/** One call's reader, which ends with the call. */
class Loan {
  private reader: SegmentedReader | undefined;
  private ended: { readonly reason: unknown } | undefined;
  private interruption: unknown;
  private rejectCall: ((reason: unknown) => void) | undefined;

  constructor(private readonly turn: Turn | undefined) {}

  /** Only the reader that was opened last may be used. */
  hold(reader: SegmentedReader): PacketReader {
    this.reader?.close();
    this.reader = reader;
    return { read: () => this.guard(() => reader.read()), seek: (seconds) => this.guard(() => reader.seek(seconds)) };
  }

  /** Fails the call under way and later ones, until it is called without a reason. */
  interrupt(reason: unknown): void {
    this.interruption = reason;
    if (reason) this.rejectCall?.(reason);
  }

  end(reason: unknown = new DecantError('INVALID_STATE', 'The source has been closed')): void {
    this.ended ??= { reason };
    this.reader?.close(this.ended.reason);
    this.rejectCall?.(this.ended.reason);
  }

  private guard<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.ended) return Promise.reject(this.ended.reason);
    if (this.interruption) return Promise.reject(this.interruption);
    const call = new Promise<Result>((resolve, reject) => {
      this.rejectCall = reject;
      work().then(resolve, reject);
    });
    return this.turn?.idleUntil(call) ?? call;
  }
}

/** Lends a manifest to any number of reads, each with its own downloads. */
export class ManifestLender implements FileLender {
  private readonly loans = new Set<Loan>();
  /** By the option `gapless`, and then by track. */
  private readonly findings = new Map([true, false].map((gapless) => [gapless, [] as (TrackFindings | undefined)[]]));

  private constructor(
    private readonly name: string,
    private readonly isLocal: boolean,
    private readonly tracks: readonly SegmentedTrack[],
    private readonly parts: { readonly store: SegmentStore; readonly initData: InitData; readonly keys: ManifestKeys },
    private readonly closing: AbortController,
  ) {}

  static async open(url: URL, options: DecodeOptions & KeyOptions & { maxBitrate: number }): Promise<ManifestLender> {
    const closing = new AbortController();
    const { signal } = closing;
    const abort = (): void => closing.abort(options.signal?.reason);
    options.signal?.throwIfAborted();
    options.signal?.addEventListener('abort', abort);
    try {
      const fetcher = await fetcherFor(url, options);
      const [store, initData] = [new SegmentStore(fetcher, decryptCbc), new InitData()];
      const keys = await ManifestKeys.create(options, store, initData, signal);
      const { name, renditions } = await readManifest(fetcher, url.href, options.maxBitrate, signal);
      if (renditions.length === 0) throw new DecantError('UNSUPPORTED_FORMAT', 'The manifest has no audio');
      const tracks = renditions.map((rendition) => new SegmentedTrack(rendition, { store, initData, pickTrack }));
      await loadTracks(tracks, signal);
      return new ManifestLender(name, fetcher.isLocal, tracks, { store, initData, keys }, closing);
    } catch (thrown) {
      closing.abort();
      throw options.signal?.aborted ? options.signal.reason : thrown;
    } finally {
      options.signal?.removeEventListener('abort', abort);
    }
  }

  get seekable(): boolean {
    return this.tracks.every(({ kind }) => kind !== 'live');
  }

  sessionFor(given: KeySession | undefined): Promise<KeySession | undefined> {
    return this.parts.keys.sessionFor(given);
  }

  async [LEND](options: DecodeOptions & { readonly gapless: boolean }, turn?: Turn): Promise<Input> {
    const { signal, gapless, end: endSeconds = Infinity } = options;
    const loan = new Loan(turn);
    const context = {
      gapless,
      endSeconds,
      adapts: options[ADAPTS] ?? false,
      keyIdOf: this.parts.keys.namerFor(options),
    };
    const tracks = this.tracks.map(
      (track): Track => ({
        ...track.facts,
        open: (_, warn, own) => loan.hold(track.open(warn, { ...own, ...context })),
      }),
    );
    // Each call has tracks of its own, so what it learns of them is handed on by their numbers.
    const shared = this.findings.get(gapless) ?? [];
    const findings = new Map(
      tracks.flatMap((track, index) => (shared[index] ? [[track, shared[index]] as const] : [])),
    );
    const abort = (): void => void close(signal?.reason);
    const close = async (reason?: unknown): Promise<void> => {
      for (const [index, track] of tracks.entries()) shared[index] = { ...shared[index], ...findings.get(track) };
      signal?.removeEventListener('abort', abort);
      this.loans.delete(loan);
      loan.end(reason);
    };
    this.loans.add(loan);
    signal?.addEventListener('abort', abort);

    const local = this.isLocal && this.tracks.every(({ kind }) => kind === 'complete');
    // The readers fetch their own bytes.
    const source = { size: undefined, seekable: this.seekable, local, read: async () => NO_BYTES, close };
    const container = { name: this.name, tracks, protectionSystems: this.parts.initData.systems };
    const input = await inputFrom(source, options, turn, { container, findings });
    return { ...input, interrupt: (reason) => loan.interrupt(reason) };
  }

  async close(reason: unknown): Promise<void> {
    for (const loan of this.loans) loan.end(reason);
    this.loans.clear();
    this.closing.abort(reason);
    this.parts.store.clear();
  }
}
