// Fetches the segments, initialization sections and keys of one manifest, for all of its readers.
import { copyOf, fromHex } from '../../codec-core/bytes.js';
import { DecantError, damaged, printable } from '../../codec-core/errors.js';
import { dataOf, type Fetcher } from './fetcher.js';
import type { InitSection, Resource, Segment, SegmentKey } from './manifest.js';

const BLOCK_BYTES = 16;
/** The latest segments are kept, since opening, looking at the first packets and seeking each ask for them again. */
const KEPT_SEGMENTS = { count: 6, bytes: 16 * 2 ** 20 };
const KEPT_SMALL_PARTS = { count: 256, bytes: 4 * 2 ** 20 };
/** The weight of the latest download in the running mean of the throughput. */
const LATEST_WEIGHT = 0.4;

/** AES-128 in CBC mode, in place, over whole blocks. */
export type CbcDecrypter = (bytes: Uint8Array, key: Uint8Array, iv: Uint8Array) => Promise<void>;

/** Drops what has gone unused for longest, but never the latest. */
class RecentBytes {
  private readonly entries = new Map<string, Uint8Array>();
  private byteCount = 0;

  constructor(private readonly max: { readonly count: number; readonly bytes: number }) {}

  async get(name: string, load: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const { entries, max } = this;
    const bytes = entries.get(name) ?? (await load());
    this.drop(name);
    entries.set(name, bytes);
    this.byteCount += bytes.length;
    for (const oldest of entries.keys()) {
      if (oldest === name || (entries.size <= max.count && this.byteCount <= max.bytes)) break;
      this.drop(oldest);
    }
    return bytes;
  }

  clear(): void {
    this.entries.clear();
    this.byteCount = 0;
  }

  private drop(name: string): void {
    this.byteCount -= this.entries.get(name)?.length ?? 0;
    this.entries.delete(name);
  }
}

export const nameOf = ({ url, range }: Resource): string => `${range?.start}-${range?.end} ${url}`;

export function keyOfDrmSystem({ format }: SegmentKey): DecantError {
  const message = `The audio is encrypted for the DRM system ${printable(format)}, and the playlist offers no plain key`;
  return new DecantError('DRM_DECRYPT_FAILED', message);
}

export class SegmentStore {
  readonly #fetcher: Fetcher;
  readonly #decryptCbc: CbcDecrypter;
  readonly #segments = new RecentBytes(KEPT_SEGMENTS);
  readonly #smallParts = new RecentBytes(KEPT_SMALL_PARTS);
  #latestBitrate = Number.NaN;
  #meanBitrate = Number.NaN;

  constructor(fetcher: Fetcher, decryptCbc: CbcDecrypter) {
    this.#fetcher = fetcher;
    this.#decryptCbc = decryptCbc;
  }

  /** In bits a second; NaN before any download. It falls at once and rises slowly. */
  get throughput(): number {
    return Math.min(this.#latestBitrate, this.#meanBitrate);
  }

  /** Without any `AES-128` around it. */
  segment(segment: Segment, signal: AbortSignal): Promise<Uint8Array> {
    const resource = segment.locate();
    // A live stream may use a name again.
    return this.#segments.get(`${segment.period} ${segment.sequence} ${nameOf(resource)}`, async () => {
      const startMs = performance.now();
      const { bytes } = await this.#fetcher.fetch(resource, { limit: 'segmentBytes', subject: 'A segment', signal });
      this.#noteBitrate((8000 * bytes.length) / Math.max(performance.now() - startMs, 1));
      return this.#unlock(bytes, segment.key, signal);
    });
  }

  init(init: InitSection, signal: AbortSignal): Promise<Uint8Array> {
    return this.#smallParts.get(nameOf(init), async () => {
      const subject = 'An initialization section';
      const { bytes } = await this.#fetcher.fetch(init, { limit: 'headerBytes', subject, signal });
      return this.#unlock(bytes, init.key, signal);
    });
  }

  key(url: string, signal: AbortSignal): Promise<Uint8Array> {
    return this.#smallParts.get(`key ${url}`, async () => {
      const request = { limit: 'licenseBytes', subject: 'A key', signal } as const;
      const key = url.startsWith('data:') ? dataOf(url) : (await this.#fetcher.fetch({ url }, request)).bytes;
      if (key?.length === BLOCK_BYTES) return key;
      throw new DecantError('DRM_DECRYPT_FAILED', `A key of the playlist has ${key?.length ?? 0} bytes, and not 16`);
    });
  }

  clear(): void {
    this.#segments.clear();
    this.#smallParts.clear();
  }

  #noteBitrate(bitrate: number): void {
    this.#latestBitrate = bitrate;
    // A harmonic mean, which one answer from a cache does not carry away.
    this.#meanBitrate = 1 / (LATEST_WEIGHT / bitrate + (1 - LATEST_WEIGHT) / (this.#meanBitrate || bitrate));
  }

  async #unlock(given: Uint8Array, key: SegmentKey | undefined, signal: AbortSignal): Promise<Uint8Array> {
    if (key?.method !== 'AES-128') return given;
    const bytes = copyOf(given);
    if (key.url === undefined) throw keyOfDrmSystem(key);
    if (bytes.length === 0 || bytes.length % BLOCK_BYTES !== 0) throw damaged('An encrypted segment is cut short');
    const keyBytes = await this.key(key.url, signal).catch((error: unknown) => {
      // Without its key, a segment is not merely lost.
      if (!(error instanceof DecantError) || error.code !== 'IO' || signal.aborted) throw error;
      throw new DecantError('DRM_DECRYPT_FAILED', `A key of the playlist could not be had. ${error.message}`);
    });
    await this.#decryptCbc(bytes, keyBytes, fromHex(key.iv) as Uint8Array);
    // PKCS #7.
    const paddingBytes = bytes[bytes.length - 1];
    const isPadded = paddingBytes >= 1 && paddingBytes <= BLOCK_BYTES;
    if (isPadded && bytes.subarray(-paddingBytes).every((byte) => byte === paddingBytes)) {
      return bytes.subarray(0, -paddingBytes);
    }
    throw wrongKey();
  }
}

export function wrongKey(): DecantError {
  return new DecantError('DRM_DECRYPT_FAILED', "The playlist's key is probably wrong: a segment does not decrypt");
}
