// An MXF file is a row of triplets: a 16-byte key, a length and a value (SMPTE ST 336 and ST 377-1).

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { bigEndianAt, hasText, viewOf } from '../../../codec-core/bytes.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';

export const KEY_BYTES = 16;
export const MAX_TRIPLET_HEADER_BYTES = KEY_BYTES + 9;
/** Beyond any file, and still exact in arithmetic. A length that was never filled in may have all its bits set. */
export const ENDLESS_BYTES = 2 ** 52;
export const LABEL_PREFIX = '\x06\x0e\x2b\x34';

export type TripletKind =
  | 'partition'
  | 'primer'
  | 'index'
  | 'randomIndex'
  | 'set'
  | 'encryptionSet'
  | 'fill'
  | 'systemPack'
  | 'essence'
  | 'encrypted'
  | 'other'
  | 'unknown'
  | 'private';

/** By a key's bytes from the ninth on. Those before say how the value is coded, and the version of the register. */
const KINDS: readonly (readonly [string, TripletKind])[] = [
  ['\x0d\x01\x03\x01\x02\x7e', 'encrypted'],
  ['\x0d\x01\x03\x01\x04\x01\x01', 'systemPack'],
  ['\x0d\x01\x03\x01\x04', 'other'],
  ['\x0d\x01\x03\x01\x14', 'other'],
  ['\x0d\x01\x03\x01', 'essence'],
  ['\x0e\x04\x03\x01', 'essence'], // Avid's own.
  ['\x03\x01\x02\x10\x01', 'fill'],
  ['\x0d\x01\x02\x01\x01\x02', 'partition'],
  ['\x0d\x01\x02\x01\x01\x03', 'partition'],
  ['\x0d\x01\x02\x01\x01\x04', 'partition'],
  ['\x0d\x01\x02\x01\x01\x05', 'primer'],
  ['\x0d\x01\x02\x01\x01\x10', 'index'],
  ['\x0d\x01\x02\x01\x01\x11', 'randomIndex'],
  ['\x0d\x01\x01\x01\x01\x01', 'set'],
  ['\x0d\x01\x04\x01\x02', 'encryptionSet'],
  ['\x0d\x01\x05\x09', 'other'], // The data of a generic stream.
];

export interface Triplet {
  readonly kind: TripletKind;
  /** The key's last four bytes, which for essence are its track number. */
  readonly keyEnd: number;
  readonly byteOffset: number;
  readonly bodyOffset: number;
  readonly byteCount: number;
  readonly end: number;
}

/** The triplet whose key is at `index`, which is `byteOffset` in the file. */
export function parseTriplet(bytes: Uint8Array, index: number, byteOffset: number): Triplet | undefined {
  const first = bytes[index + KEY_BYTES];
  const lengthBytes = first < 0x80 ? 0 : first - 0x80;
  const headerBytes = KEY_BYTES + 1 + lengthBytes;
  if (!(lengthBytes <= 8 && index + headerBytes <= bytes.length)) return undefined;
  const byteCount = first < 0x80 ? first : bigEndianAt(bytes, index + KEY_BYTES + 1, lengthBytes);
  const bodyOffset = byteOffset + headerBytes;
  const isLabel = hasText(bytes, index, LABEL_PREFIX);
  const kind = isLabel ? (KINDS.find(([text]) => hasText(bytes, index + 8, text))?.[1] ?? 'unknown') : 'private';
  const heldCount = Math.min(byteCount, ENDLESS_BYTES);
  const keyEnd = bigEndianAt(bytes, index + 12, 4);
  return { kind, keyEnd, byteOffset, bodyOffset, byteCount: heldCount, end: bodyOffset + heldCount };
}

/** Headers come in runs, so a little more is read than one needs. */
const READ_BYTES = 2048;

export async function readTriplet(reader: ByteReader, byteOffset: number): Promise<Triplet | undefined> {
  if (!Number.isSafeInteger(byteOffset) || byteOffset >= (reader.size ?? Infinity)) return undefined;
  return parseTriplet(await bytesAt(reader, byteOffset, MAX_TRIPLET_HEADER_BYTES, READ_BYTES), 0, byteOffset);
}

/** The value, or as much of it as there is. */
export async function readValue(reader: ByteReader, { bodyOffset, byteCount }: Triplet): Promise<Uint8Array> {
  checkLimit('headerBytes', byteCount, "An MXF header's size in bytes");
  return (await bytesAt(reader, bodyOffset, byteCount, byteCount + READ_BYTES)).subarray(0, byteCount);
}

/** A set of properties, each a two-byte tag, a two-byte length and a value. One that is too short counts as absent. */
export class LocalSet {
  private readonly values = new Map<number, Uint8Array>();

  constructor(
    /** The key's last byte but one. */
    readonly type: number,
    body: Uint8Array,
  ) {
    const cursor = new ByteCursor(body, 'An MXF set');
    while (cursor.remainingBytes >= 4) {
      const [tag, byteCount] = [cursor.u16(), cursor.u16()];
      if (byteCount > cursor.remainingBytes) break;
      this.values.set(tag, cursor.bytes(byteCount));
    }
  }

  bytes(tag: number): Uint8Array | undefined {
    return this.values.get(tag);
  }

  /** Undefined too for -1, which stands for a length that is not known yet. */
  unsigned(tag: number): number | undefined {
    const bytes = this.values.get(tag);
    const value = bytes?.length ? bigEndianAt(bytes, 0, bytes.length) : undefined;
    return Number.isSafeInteger(value) ? value : undefined;
  }

  /** A position on a track, which has 64 bits and a sign. */
  position(tag: number): number | undefined {
    const bytes = this.values.get(tag);
    return bytes?.length === 8 ? Number(viewOf(bytes).getBigInt64(0)) : undefined;
  }

  rational(tag: number): readonly [numerator: number, denominator: number] | undefined {
    const bytes = this.values.get(tag);
    if (bytes?.length !== 8) return undefined;
    const [numerator, denominator] = [bigEndianAt(bytes, 0, 4), bigEndianAt(bytes, 4, 4)];
    return numerator > 0 && denominator > 0 ? [numerator, denominator] : undefined;
  }

  /** The items of an array or a batch. */
  items(tag: number): Uint8Array[] {
    const bytes = this.values.get(tag);
    const itemBytes = bytes && bytes.length > 8 ? bigEndianAt(bytes, 4, 4) : 0;
    if (!bytes || itemBytes === 0) return [];
    const length = Math.min(bigEndianAt(bytes, 0, 4), Math.floor((bytes.length - 8) / itemBytes));
    return Array.from({ length }, (_, index) => bytes.subarray(8 + index * itemBytes, 8 + (index + 1) * itemBytes));
  }
}
