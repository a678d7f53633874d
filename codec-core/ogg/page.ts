// An Ogg page: RFC 3533 section 6.

import { hasText, viewOf } from '../bytes.js';
import { CRC_32 } from '../crc.js';
import { damaged } from '../errors.js';
import { LIMITS } from '../limits.js';

export const PAGE_HEADER_BYTES = 27;
export const MAX_PAGE_BYTES = 65_307;
/** A segment of this size is followed by more of the same packet. */
export const FULL_SEGMENT_BYTES = 255;

/** The capture pattern and the version. */
export const PAGE_SIGNATURE = 'OggS\0';
const Field = { flags: 5, granule: 6, serial: 14, sequence: 18, crc: 22, segmentCount: 26 } as const;
const Flag = { continued: 1, first: 2, last: 4 } as const;
const ZERO_CRC = new Uint8Array(4);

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
function findSignature(bytes: Uint8Array): number {
  const firstByte = PAGE_SIGNATURE.charCodeAt(0);
  for (let index = bytes.indexOf(firstByte); index >= 0; index = bytes.indexOf(firstByte, index + 1)) {
    if (hasText(bytes, index, PAGE_SIGNATURE.slice(0, bytes.length - index))) return index;
  }
  return bytes.length;
}

/** The size of the page that `bytes` begin with or, while they are too few to tell, how many would tell more. */
function pageBytesNeeded(bytes: Uint8Array): number {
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
function parsePage(bytes: Uint8Array, byteOffset: number, skippedBytes: number): Page | undefined {
  const headerCrc = CRC_32.update(CRC_32.update(0, bytes, 0, Field.crc), ZERO_CRC);
  if (CRC_32.update(headerCrc, bytes, Field.segmentCount) !== viewOf(bytes).getInt32(Field.crc, true)) return undefined;
  const bodyOffset = PAGE_HEADER_BYTES + bytes[Field.segmentCount];
  return Object.assign(parsePageHeader(bytes, byteOffset), {
    endOffset: byteOffset + bytes.length,
    segmentSizes: bytes.subarray(PAGE_HEADER_BYTES, bodyOffset),
    body: bytes.subarray(bodyOffset),
    skippedBytes,
  });
}

/** Finds the sound pages in a stream of bytes, passing over whatever lies between them. It holds no bytes. */
export class PageFinder {
  /** The bytes passed over since the last page, and whether those included the start of one. */
  skippedBytes = 0;
  skippedPage = false;
  /** How many bytes the last call was done with and, if it found no page, how many it needs after those. */
  usedBytes = 0;
  neededBytes = PAGE_HEADER_BYTES;
  /** What was checksummed in vain. Crafted input could make that quadratic. */
  private wastedBytes = 0;

  /** The first page in `bytes`, which lie at `byteOffset`. `atEnd` says that no more will follow them. */
  find(bytes: Uint8Array, byteOffset: number, atEnd: boolean): Page | undefined {
    for (let start = 0; ; start++) {
      start += findSignature(bytes.subarray(start));
      const rest = bytes.subarray(start);
      const pageBytes = pageBytesNeeded(rest);
      const isWhole = pageBytes <= rest.length;
      const page = isWhole
        ? parsePage(rest.subarray(0, pageBytes), byteOffset + start, this.skippedBytes + start)
        : undefined;
      if (page || rest.length === 0 || (!isWhole && !atEnd)) {
        this.usedBytes = page ? start + pageBytes : start;
        this.neededBytes = pageBytes;
        this.skippedBytes = page ? 0 : this.skippedBytes + start;
        this.skippedPage &&= !page;
        return page;
      }
      this.noteFalsePage(Math.min(pageBytes, rest.length), byteOffset + start);
    }
  }

  private noteFalsePage(claimedBytes: number, byteOffset: number): void {
    this.skippedPage ||= claimedBytes >= 'OggS'.length;
    this.wastedBytes += claimedBytes;
    if (this.wastedBytes <= LIMITS.syncSearchBytes + 4 * byteOffset) return;
    throw damaged(`The Ogg stream is full of false page headers around byte ${byteOffset}`);
  }
}
