// The body of a Block or SimpleBlock: RFC 9559, section 10.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { damaged } from '../../../codec-core/errors.js';
import { vintBytes, vintValue } from './ebml.js';

const Lacing = { none: 0, xiph: 1, fixed: 2, ebml: 3 } as const;

/** After the track number: a time and the flags. */
export const BLOCK_FIELD_BYTES = 3;

export interface StoredBlock {
  /** Counted from the cluster's time. */
  readonly relativeTicks: number;
  readonly frames: readonly Uint8Array[];
}

/** The track of the block whose body begins at `start`; undefined if more bytes are needed to tell. */
export function trackNumberAt(bytes: Uint8Array, start: number): number | undefined {
  return start < bytes.length && start + vintBytes(bytes[start]) <= bytes.length ? vintValue(bytes, start) : undefined;
}

export function relativeTicksAt(bytes: Uint8Array, start: number): number {
  const fieldsStart = start + vintBytes(bytes[start]);
  return ((bytes[fieldsStart] << 24) >> 16) | bytes[fieldsStart + 1];
}

/** Throws `INPUT_DATA_ERROR` if the block is malformed. */
export function parseBlock(body: Uint8Array): StoredBlock {
  const dataStart = vintBytes(body[0]) + BLOCK_FIELD_BYTES;
  if (!(dataStart <= body.length)) throw damaged('A Matroska block is cut short');
  const lacing = (body[dataStart - 1] >> 1) & 3;
  const data = body.subarray(dataStart);
  return { relativeTicks: relativeTicksAt(body, 0), frames: lacing === Lacing.none ? [data] : unlace(data, lacing) };
}

function unlace(data: Uint8Array, lacing: number): Uint8Array[] {
  const fields = new ByteCursor(data, 'A laced Matroska block');
  // The last frame takes what is left, so it has no size of its own.
  const sizedCount = fields.u8();
  if (sizedCount > fields.remainingBytes) throw damaged('A laced Matroska block has more frames than bytes');
  const sizes: number[] = [];
  for (let index = 0; index < sizedCount; index++) {
    if (lacing === Lacing.xiph) sizes.push(fields.xiphSize());
    else if (lacing === Lacing.ebml) sizes.push(readEbmlSize(fields, data, sizes.at(-1)));
    else sizes.push(fields.remainingBytes / (sizedCount + 1));
  }
  if (!sizes.every(Number.isInteger)) throw damaged('A laced Matroska block does not divide into equal frames');
  return [...sizes.map((byteCount) => fields.bytes(byteCount)), fields.bytes()];
}

/** Each size but the first is a difference, stored with a bias. */
function readEbmlSize(fields: ByteCursor, data: Uint8Array, previous: number | undefined): number {
  const width = vintBytes(data[fields.byteOffset]);
  const value = vintValue(data, fields.skip(width));
  return previous === undefined ? value : previous + value - (2 ** (7 * width - 1) - 1);
}
