// Cuts Ogg bytes, however they arrive, into pages and packets (RFC 3533). It serves decoders that take a raw stream.
import { concatBytes, copyOf, hasText, NO_BYTES, viewOf } from '../../codec-core/bytes.js';

const SIGNATURE = 'OggS\0';
const Field = { flags: 5, granule: 6, serial: 14, sequence: 18, crc: 22, segmentCount: 26, segments: 27 } as const;
const Flag = { continued: 1, first: 2, last: 4 } as const;
const FULL_SEGMENT_BYTES = 255;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

export interface OggPage {
  readonly serial: number;
  readonly sequence: number;
  /** Negative if no packet ends on the page. */
  readonly granule: number;
  readonly isFirst: boolean;
  readonly isLast: boolean;
  /** The first of `pieces` goes on from the page before. */
  readonly isContinued: boolean;
  /** The last of `pieces` goes on in the next page. */
  readonly isUnfinished: boolean;
  readonly pieces: readonly Uint8Array[];
  /** Bytes that are no sound page came just before it. */
  readonly followsDamage: boolean;
}

/** The size of the page that `bytes` begin with; more than their length while they are too few to tell. */
function pageBytes(bytes: Uint8Array): number {
  const bodyStart = Field.segments + (bytes[Field.segmentCount] ?? 0);
  return bytes.subarray(Field.segments, bodyStart).reduce((sum, size) => sum + size, bodyStart);
}

function hasRightCrc(page: Uint8Array): boolean {
  let crc = 0;
  for (let index = 0; index < page.length; index++) {
    const byte = index >= Field.crc && index < Field.segmentCount ? 0 : page[index];
    crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ byte];
  }
  return crc === viewOf(page).getInt32(Field.crc, true);
}

function parsePage(page: Uint8Array, followsDamage: boolean): OggPage {
  const sizes = page.subarray(Field.segments, Field.segments + page[Field.segmentCount]);
  const pieces: Uint8Array[] = [];
  let start = Field.segments + sizes.length;
  let end = start;
  for (const size of sizes) {
    end += size;
    if (size === FULL_SEGMENT_BYTES) continue;
    pieces.push(page.subarray(start, end));
    start = end;
  }
  if (start < end) pieces.push(page.subarray(start, end));
  const view = viewOf(page);
  const flags = page[Field.flags];
  return {
    serial: view.getUint32(Field.serial, true),
    sequence: view.getUint32(Field.sequence, true),
    granule: Number(view.getBigInt64(Field.granule, true)),
    isFirst: (flags & Flag.first) !== 0,
    isLast: (flags & Flag.last) !== 0,
    isContinued: (flags & Flag.continued) !== 0,
    isUnfinished: start < end,
    pieces,
    followsDamage,
  };
}

export class OggSplitter {
  /** Less than a page. */
  #held: Uint8Array = NO_BYTES;
  /** Whether the last thing seen was no sound page. */
  endsBadly = false;

  /** The sound pages that `chunk` completes, valid as long as it is. After the last chunk, nothing is waited for. */
  split(chunk: Uint8Array, isLastChunk: boolean): OggPage[] {
    const pages: OggPage[] = [];
    let rest = this.#held.length > 0 ? concatBytes([this.#held, chunk]) : chunk;
    while (rest.length > 0) {
      const size = hasText(rest, 0, SIGNATURE.slice(0, rest.length)) ? pageBytes(rest) : 0;
      if (size > rest.length && !isLastChunk) break;
      const followsDamage = this.endsBadly;
      this.endsBadly = size === 0 || size > rest.length || !hasRightCrc(rest.subarray(0, size));
      if (this.endsBadly) {
        const next = rest.indexOf(SIGNATURE.charCodeAt(0), 1);
        rest = next < 0 ? NO_BYTES : rest.subarray(next);
      } else {
        pages.push(parsePage(rest.subarray(0, size), followsDamage));
        rest = rest.subarray(size);
      }
    }
    this.#held = copyOf(rest);
    return pages;
  }
}

/** Joins the pages of one logical stream into packets. A packet that lacks a part, or is too long, is dropped. */
export class OggPacketJoiner {
  #parts: Uint8Array[] = [];
  #partBytes = 0;

  constructor(private readonly maxPacketBytes: number) {}

  /** The packets that end on `page`. */
  join(page: OggPage, followsGap: boolean): Uint8Array[] {
    const packets = [...page.pieces];
    if (packets.length === 0 && !followsGap) return packets;
    if (followsGap || !page.isContinued || this.#partBytes > this.maxPacketBytes) this.#forget();
    if (page.isContinued && this.#parts.length === 0) packets.shift();
    const unfinished = page.isUnfinished ? packets.pop() : undefined;
    if (packets.length > 0 && this.#parts.length > 0) {
      packets[0] = concatBytes([...this.#parts, packets[0]]);
      this.#forget();
    }
    if (unfinished) {
      this.#parts.push(copyOf(unfinished));
      this.#partBytes += unfinished.length;
    }
    return packets;
  }

  #forget(): void {
    this.#parts = [];
    this.#partBytes = 0;
  }
}
