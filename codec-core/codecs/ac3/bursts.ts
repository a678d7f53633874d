// IEC 61937 (S/PDIF): frames dressed as 16-bit little-endian stereo PCM. A burst is four words, a payload, and zeros.
import { hasText } from '../../bytes.js';

export const PREAMBLE_BYTES = 8;

const SYNC_WORDS = '\x72\xf8\x1f\x4e';
const DataType = { null: 0, ac3: 1, pause: 3, eac3: 21 } as const;
/** From one burst to the next: six blocks of PCM, which for E-AC-3 runs at four times the rate. */
const AC3_PERIOD_BYTES = 6144;
const EAC3_PERIOD_BYTES = 4 * AC3_PERIOD_BYTES;
/** A longer one is audio whose type is damaged. */
const MAX_FILLER_BYTES = 32;

const dataType = (bytes: Uint8Array, byteOffset: number): number => bytes[byteOffset + 4] & 0x1f;

/** Whether a burst only fills the time while nothing plays. */
export function isFiller(bytes: Uint8Array, byteOffset: number): boolean {
  const type = dataType(bytes, byteOffset);
  return type === DataType.null || type === DataType.pause;
}

export function payloadBytes(bytes: Uint8Array, byteOffset: number): number {
  const length = bytes[byteOffset + 6] | (bytes[byteOffset + 7] << 8);
  return 2 * Math.ceil(length / (dataType(bytes, byteOffset) === DataType.eac3 ? 2 : 16));
}

/** With its padding, but never longer than its period, so that a burst which was wiped out is missed. 0 if it is none. */
export function burstBytes(bytes: Uint8Array, byteOffset: number): number {
  if (byteOffset + PREAMBLE_BYTES > bytes.length || !hasText(bytes, byteOffset, SYNC_WORDS)) return 0;
  const type = dataType(bytes, byteOffset);
  const isAudio = type === DataType.ac3 || type === DataType.eac3;
  const periodBytes = type === DataType.ac3 ? AC3_PERIOD_BYTES : EAC3_PERIOD_BYTES;
  const maxBytes = isAudio ? periodBytes : isFiller(bytes, byteOffset) ? MAX_FILLER_BYTES : 0;
  let byteCount = PREAMBLE_BYTES + payloadBytes(bytes, byteOffset);
  if (byteCount > maxBytes) return 0;
  const limit = Math.min(periodBytes, bytes.length - byteOffset);
  // Some encoders write their name into the padding of their audio.
  const isPadding = (at: number): boolean => bytes[at] === 0 || (isAudio && !hasText(bytes, at, SYNC_WORDS));
  while (byteCount < limit && isPadding(byteOffset + byteCount)) byteCount++;
  return byteCount;
}
