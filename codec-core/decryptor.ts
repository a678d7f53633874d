import { invalidValue } from './errors.js';
import { checkLimit } from './limits.js';
import { sumOf } from './numbers.js';

export const CENC_SCHEMES = ['cenc', 'cens', 'cbc1', 'cbcs', 'sm4t', 'sm4r', 'sm4c', 'sm4s'] as const;

/** A Common Encryption scheme, or its SM4 counterpart. */
export type CencScheme = (typeof CENC_SCHEMES)[number];

/** A stretch of a packet: clear bytes, then protected ones. */
export interface Subsample {
  readonly clearBytes: number;
  readonly protectedBytes: number;
}

/** How one packet is encrypted. */
export interface CencInfo {
  readonly scheme: CencScheme;
  /** 16 bytes. */
  readonly keyId: Uint8Array;
  /** 8 or 16 bytes. */
  readonly iv: Uint8Array;
  /** Must add up to the packet's size. Without any, the whole packet is one protected range. */
  readonly subsamples?: readonly Subsample[];
  /** The bytes before this offset are clear. `subsamples` may then describe either the rest or the whole packet. */
  readonly firstEncryptedOffset?: number;
  /** Counts of 16-byte blocks, each 0 to 15. */
  readonly pattern?: { readonly encryptedBlocks: number; readonly skippedBlocks: number };
}

export interface EncryptedPacket {
  readonly data: Uint8Array;
  readonly cencInfo: CencInfo;
}

/** All that the codec sees of a key session. It never shows a key. */
export interface Decryptor {
  /**
   * Decrypts packets in place and in order, and returns how many it did: it stops, touching nothing more, at the first
   * whose key is missing or no longer usable. Each `cencInfo` comes from `checkCencInfo`.
   * Throws `DRM_DECRYPT_FAILED` if no key can ever come, as when the session is destroyed.
   */
  decrypt(packets: readonly EncryptedPacket[]): number;
  /** Asks the application for a key. `initData` is a manifest's `pssh` boxes. */
  requestKey(keyId: Uint8Array, initData?: Uint8Array): void;
  /** False if nobody heard the last request and no licence exchange is under way. */
  readonly expectsKey: boolean;
  /** @internal No further key can ever come. */
  readonly hasAllKeys?: boolean;
  /** Calls `listener` whenever `decrypt` might now do better or fail for good. Returns a function that stops that. */
  onChange(listener: () => void): () => void;
}

/** The property through which a key session hands its decryptor to a codec. */
export const DECRYPTOR: unique symbol = Symbol.for('decant-audio.decryptor');

/** A `MediaKeySession` of `decant-audio/drm`. */
export interface KeySession {
  readonly [DECRYPTOR]: Decryptor;
}

export function decryptorOf(session: KeySession): Decryptor {
  const decryptor = (session as Partial<KeySession> | undefined)?.[DECRYPTOR];
  if (!decryptor) throw invalidValue('The session must be a MediaKeySession from decant-audio/drm');
  return decryptor;
}

const isCount = (value: number, max: number): boolean => Number.isInteger(value) && value >= 0 && value <= max;

/**
 * Throws `INVALID_VAL` unless `info` is well formed and fits a packet of `packetBytes`. Returns it with any
 * `firstEncryptedOffset` worked into its subsamples.
 */
export function checkCencInfo(info: CencInfo, packetBytes: number): CencInfo {
  const { scheme, keyId, iv, pattern, firstEncryptedOffset = 0 } = info;
  if (!CENC_SCHEMES.includes(scheme)) throw invalidValue(`cencInfo.scheme must be one of ${CENC_SCHEMES.join(', ')}`);
  if (!(keyId instanceof Uint8Array) || keyId.length !== 16) throw invalidValue('cencInfo.keyId must be 16 bytes');
  if (!(iv instanceof Uint8Array) || (iv.length !== 8 && iv.length !== 16)) {
    throw invalidValue('cencInfo.iv must be 8 or 16 bytes');
  }
  if (pattern && !(isCount(pattern.encryptedBlocks, 15) && isCount(pattern.skippedBlocks, 15))) {
    throw invalidValue('The counts in cencInfo.pattern must be whole numbers from 0 to 15');
  }
  if (!isCount(firstEncryptedOffset, packetBytes)) {
    throw invalidValue(
      `cencInfo.firstEncryptedOffset must be a whole number from 0 to the packet's ${packetBytes} bytes`,
    );
  }
  const subsamples =
    firstEncryptedOffset > 0 ? subsamplesFrom(firstEncryptedOffset, info, packetBytes) : info.subsamples;
  if (subsamples?.length) checkSubsamples(subsamples, packetBytes);
  return firstEncryptedOffset > 0 ? { scheme, keyId, iv, subsamples, pattern } : info;
}

function subsamplesFrom(offset: number, { subsamples }: CencInfo, packetBytes: number): readonly Subsample[] {
  if (!subsamples?.length) return [{ clearBytes: offset, protectedBytes: packetBytes - offset }];
  const sizeOf = (some: readonly Subsample[]): number =>
    sumOf(some.map((part) => part.clearBytes + part.protectedBytes));
  if (sizeOf(subsamples) !== packetBytes) return [{ clearBytes: offset, protectedBytes: 0 }, ...subsamples];
  const first = subsamples.findIndex(({ protectedBytes }) => protectedBytes > 0);
  const statedOffset = first < 0 ? packetBytes : sizeOf(subsamples.slice(0, first)) + subsamples[first].clearBytes;
  if (offset <= statedOffset) return subsamples;
  throw invalidValue(`cencInfo.firstEncryptedOffset is ${offset}, but its subsamples protect byte ${statedOffset}`);
}

function checkSubsamples(subsamples: readonly Subsample[], packetBytes: number): void {
  checkLimit('subsampleCount', subsamples.length, "A packet's number of subsamples");
  let totalBytes = 0;
  for (const { clearBytes, protectedBytes } of subsamples) {
    if (!isCount(clearBytes, Infinity) || !isCount(protectedBytes, Infinity)) {
      throw invalidValue('The sizes in cencInfo.subsamples must be whole numbers, 0 or more');
    }
    totalBytes += clearBytes + protectedBytes;
  }
  if (totalBytes !== packetBytes) {
    throw invalidValue(`The subsamples add up to ${totalBytes} bytes, but the packet has ${packetBytes}`);
  }
}
