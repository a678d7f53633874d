import { concatBytes } from '../bytes.js';
import { checkLimit } from '../limits.js';
import { FULL_SEGMENT_BYTES, type Page } from './page.js';

/** Joins the pages of one logical stream into packets. A packet with a part missing is dropped. */
export class PacketAssembler {
  /** Whether a page was missing just before the latest one. */
  missedPage = false;
  private parts: Uint8Array[] = [];
  private partBytes = 0;
  private nextSequence: number | undefined;

  /** Packets for which `isTags` holds can be huge, and are cut to the part on their first page. */
  constructor(private readonly isTags: (packetStart: Uint8Array) => boolean) {}

  /** The first part of a packet that is not whole yet. */
  get unfinished(): Uint8Array | undefined {
    return this.parts[0];
  }

  /** The packets that end on `page`. */
  add(page: Page): Uint8Array[] {
    const { segmentSizes, body } = page;
    this.missedPage = page.sequence !== (this.nextSequence ?? page.sequence);
    this.nextSequence = (page.sequence + 1) >>> 0;
    if (this.missedPage || (!page.isContinued && segmentSizes.length > 0)) this.forgetParts();
    let lacksStart = page.isContinued && this.parts.length === 0;

    const packets: Uint8Array[] = [];
    let start = 0;
    let end = 0;
    for (let index = 0; index < segmentSizes.length; index++) {
      end += segmentSizes[index];
      if (segmentSizes[index] === FULL_SEGMENT_BYTES) continue;
      if (!lacksStart) packets.push(this.finish(body.subarray(start, end)));
      lacksStart = false;
      start = end;
    }
    if (start < end && !lacksStart) this.keep(body.subarray(start, end));
    return packets;
  }

  private keep(part: Uint8Array): void {
    if (this.parts.length > 0 && this.isTags(this.parts[0])) return;
    this.partBytes += part.length;
    checkLimit('packetBytes', this.partBytes, "An Ogg packet's size in bytes");
    this.parts.push(part);
  }

  private finish(lastPart: Uint8Array): Uint8Array {
    if (this.parts.length === 0) return lastPart;
    this.keep(lastPart);
    const packet = concatBytes(this.parts);
    this.forgetParts();
    return packet;
  }

  private forgetParts(): void {
    this.parts = [];
    this.partBytes = 0;
  }
}
