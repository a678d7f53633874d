// ISO/IEC 14496-12, 4.2.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { copyOf, latin1, viewOf } from '../../../codec-core/bytes.js';
import { printable } from '../../../codec-core/errors.js';
import { checkLimit, type LimitName } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';

export const BOX_HEADER_BYTES = 8;
export const LARGE_BOX_HEADER_BYTES = 16;
/** Small boxes come in crowds, so reading a header takes in a few of them. */
const HEADER_READ_BYTES = 1024;

/** What may stand outside any box. Any other type is taken for damage if its size leads nowhere sensible. */
const TOP_LEVEL_TYPES = /^(moof|mdat|moov|ftyp|styp|sidx|ssix|emsg|prft|free|skip|wide|uuid|meta|mfra)$/;
const MAX_UNKNOWN_BOX_BYTES = 1024 * 1024;

/** Where a box lies. `end` is infinite for one that runs to the end of the input. */
export interface BoxHeader {
  readonly type: string;
  readonly start: number;
  readonly bodyStart: number;
  readonly end: number;
}

/** A box that is held in memory. */
export interface Box {
  readonly type: string;
  readonly body: Uint8Array;
}

/** A box's body, past its version and flags. */
export interface FullBox {
  readonly version: number;
  readonly flags: number;
  readonly fields: ByteCursor;
}

/** `bytes` lie at `start`. Undefined if they hold no whole header, or one with an impossible size. */
export function parseBoxHeader(bytes: Uint8Array, start: number): BoxHeader | undefined {
  if (bytes.length < BOX_HEADER_BYTES) return undefined;
  const view = viewOf(bytes);
  const sizeField = view.getUint32(0);
  const headerBytes = sizeField === 1 ? LARGE_BOX_HEADER_BYTES : BOX_HEADER_BYTES;
  if (bytes.length < headerBytes) return undefined;
  const byteCount = sizeField === 1 ? Number(view.getBigUint64(BOX_HEADER_BYTES)) : sizeField || Infinity;
  if (byteCount < headerBytes || (sizeField !== 0 && !Number.isSafeInteger(start + byteCount))) return undefined;
  return { type: latin1(bytes.subarray(4, 8)), start, bodyStart: start + headerBytes, end: start + byteCount };
}

export async function readBoxHeader(
  reader: ByteReader,
  start: number,
  wantedBytes = HEADER_READ_BYTES,
): Promise<BoxHeader | undefined> {
  if (start >= (reader.size ?? Infinity)) return undefined;
  const header = parseBoxHeader(await bytesAt(reader, start, BOX_HEADER_BYTES, wantedBytes), start);
  return header ?? parseBoxHeader(await bytesAt(reader, start, LARGE_BOX_HEADER_BYTES), start);
}

/** The boxes in `parent`, none reaching beyond it. What the caller does not read of each is skipped. */
export async function* readChildren(reader: ByteReader, parent: BoxHeader, skipBytes = 0): AsyncGenerator<BoxHeader> {
  for (let start = parent.bodyStart + skipBytes; start + BOX_HEADER_BYTES <= parent.end; ) {
    const header = await readBoxHeader(reader, start);
    if (!header || header.bodyStart > parent.end) return;
    start = Math.min(header.end, parent.end);
    yield { ...header, end: start };
  }
}

/** The box with as much of its body as the input has. */
export async function readBox(reader: ByteReader, header: BoxHeader, limit: LimitName = 'headerBytes'): Promise<Box> {
  const byteCount = Math.max(Math.min(header.end, reader.size ?? Infinity) - header.bodyStart, 0);
  checkLimit(limit, byteCount, `The size of the MP4 box ${printable(header.type)}`);
  const bytes = await bytesAt(reader, header.bodyStart, byteCount);
  // A copy, or a small box would keep a whole buffer of audio alive.
  return { type: header.type, body: copyOf(bytes.subarray(0, byteCount)) };
}

/** The boxes that `bytes` hold one after another, up to the first that is malformed. */
export function boxesIn(bytes: Uint8Array | undefined): Box[] {
  const boxes: Box[] = [];
  for (let start = 0; bytes && start < bytes.length; ) {
    const header = parseBoxHeader(bytes.subarray(start), start);
    if (!header) break;
    boxes.push({ type: header.type, body: bytes.subarray(header.bodyStart, header.end) });
    checkLimit('headerEntries', boxes.length, 'The number of boxes in an MP4 box');
    start = header.end;
  }
  return boxes;
}

export function findBox(boxes: readonly Box[], type: string): Box | undefined {
  return boxes.find((box) => box.type === type);
}

export function fieldsOf({ type, body }: Box): ByteCursor {
  return new ByteCursor(body, `The MP4 box ${printable(type)}`);
}

export function openFullBox(box: Box): FullBox {
  const fields = fieldsOf(box);
  return { version: fields.u8(), flags: fields.u24(), fields };
}

/** A field that version 1 widens to 64 bits. */
export function readWide({ version, fields }: FullBox): number {
  return version === 1 ? fields.u64() : fields.u32();
}

/** Reads a count of entries, and holds it to as many as the box has room for. */
export function readEntryCount(fields: ByteCursor, entryBytes: number): number {
  return Math.min(fields.u32(), Math.floor(fields.remainingBytes / entryBytes));
}

export function isPlausibleBox({ type, start, end }: BoxHeader): boolean {
  return TOP_LEVEL_TYPES.test(type) || (/^[\x20-\x7e]{4}$/.test(type) && end - start <= MAX_UNKNOWN_BOX_BYTES);
}
