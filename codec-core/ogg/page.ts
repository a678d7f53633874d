// An Ogg page: RFC 3533 section 6.
import { hasText, viewOf } from '../bytes.js';
import { updateCrc } from '../crc.js';

export const PAGE_HEADER_BYTES = 27;
export const MAX_PAGE_BYTES = 65_307;
/** A segment of this size is followed by more of the same packet. */
export const FULL_SEGMENT_BYTES = 255;

/** The capture pattern and the version. */
const SIGNATURE = 'OggS\0';
const Field = { flags: 5, granule: 6, serial: 14, sequence: 18, crc: 22, segmentCount: 26 } as const;
const Flag = { continued: 1, first: 2, last: 4 } as const;
const ZERO_CRC = new DataView(new ArrayBuffer(4));

export interface PageHeader {
  readonly byteOffset: number;
  /** Which logical stream it belongs to. */
  readonly serial: number;
  readonly sequence: number;
  /** For audio: the frames up to the end of the last packet that ends here. Undefined if no packet does. */
  readonly granule: number | undefined;
  /** It begins with the rest of an earlier page's packet. */
  readonly isContinued: boolean;
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

export interface Page extends PageHeader {
  /** Where the next page should begin. */
  readonly endOffset: number;
  readonly segmentSizes: Uint8Array;
  readonly body: Uint8Array;
  /** How many bytes just before it were no sound page. */
  readonly skippedBytes: number;
}

/** Where the first page signature lies, or else where one may begin that the end of `bytes` cuts off. */
export function findSignature(bytes: Uint8Array): number {
  const firstByte = SIGNATURE.charCodeAt(0);
  for (let index = bytes.indexOf(firstByte); index >= 0; index = bytes.indexOf(firstByte, index + 1)) {
    if (hasText(bytes, index, SIGNATURE.slice(0, bytes.length - index))) return index;
  }
  return bytes.length;
}

/** The size of the page that `bytes` begin with or, while they are too few to tell, how many would tell more. */
export function pageBytesNeeded(bytes: Uint8Array): number {
  if (bytes.length < PAGE_HEADER_BYTES) return PAGE_HEADER_BYTES;
  const bodyOffset = PAGE_HEADER_BYTES + bytes[Field.segmentCount];
  if (bytes.length < bodyOffset) return bodyOffset;
  let byteCount = bodyOffset;
  for (let index = PAGE_HEADER_BYTES; index < bodyOffset; index++) byteCount += bytes[index];
  return byteCount;
}

export function parsePageHeader(bytes: Uint8Array, byteOffset: number): PageHeader {
  const view = viewOf(bytes);
  const flags = bytes[Field.flags];
  const granule = view.getInt32(Field.granule + 4, true) * 2 ** 32 + view.getUint32(Field.granule, true);
  return {
    byteOffset,
    serial: view.getUint32(Field.serial, true),
    sequence: view.getUint32(Field.sequence, true),
    granule: granule >= 0 && Number.isSafeInteger(granule) ? granule : undefined,
    isContinued: (flags & Flag.continued) !== 0,
    isFirst: (flags & Flag.first) !== 0,
    isLast: (flags & Flag.last) !== 0,
  };
}

/** `bytes` are one whole page. Undefined if its checksum is wrong. */
export function parsePage(bytes: Uint8Array, byteOffset: number, skippedBytes: number): Page | undefined {
  const view = viewOf(bytes);
  const headerCrc = updateCrc(updateCrc(0, view, 0, Field.crc), ZERO_CRC, 0, 4);
  if (updateCrc(headerCrc, view, Field.segmentCount, bytes.length) !== view.getInt32(Field.crc, true)) return undefined;
  const bodyOffset = PAGE_HEADER_BYTES + bytes[Field.segmentCount];
  return Object.assign(parsePageHeader(bytes, byteOffset), {
    endOffset: byteOffset + bytes.length,
    segmentSizes: bytes.subarray(PAGE_HEADER_BYTES, bodyOffset),
    body: bytes.subarray(bodyOffset),
    skippedBytes,
  });
}
