import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS, type Warning } from '../../container.js';
import { bytesAt } from '../../shared/scan.js';
import type { GroupSource, PacketGroup } from '../../shared/stamps/packet-group.js';
import type { ClusterLocator } from './cluster-locator.js';
import { ClusterParser, type Place } from './cluster-parser.js';
import { resync } from './sync.js';

/** Reads start small after a jump or a block of video, and double while there is only audio. */
const MIN_READ_BYTES = 512;
const MAX_READ_BYTES = 256 * 1024;
/** An element at least this large is worth a read of its own to skip. */
const MIN_SKIPPED_BYTES = 2048;
/** Between video, several reads go into one batch: this many bytes at first, doubling up to one large read. */
const MIN_BATCH_BYTES = 4096;

/** Reads one track's blocks from the clusters, and skips the blocks of other tracks. */
export class ClusterSource implements GroupSource<Place> {
  ending: Warning | undefined;
  private parser: ClusterParser;
  private hasEnded = false;
  private window: Uint8Array = NO_BYTES;
  private windowOffset = 0;
  private readBytes = MIN_READ_BYTES;
  private batchBytes = MIN_BATCH_BYTES;

  constructor(
    private readonly reader: ByteReader,
    private readonly first: Place,
    private readonly locator: ClusterLocator,
    private readonly gapless: boolean,
  ) {
    this.parser = new ClusterParser(first, gapless, reader.seekable);
    this.windowOffset = first.byteOffset;
  }

  async read(): Promise<PacketGroup<Place>[]> {
    const { parser, reader } = this;
    const { place } = parser;
    const blocks: PacketGroup<Place>[] = [];
    parser.blocks = blocks;
    let restBytes = this.batchBytes;
    while (!this.hasEnded && blocks.length < BATCH_PACKETS) {
      const { byteOffset } = place;
      const blockCount = blocks.length;
      const step = parser.step(this.window, byteOffset - this.windowOffset);
      if (step === 'done') {
        const isLargeSkip = blocks.length === blockCount && place.byteOffset - byteOffset >= MIN_SKIPPED_BYTES;
        if (isLargeSkip) this.readBytes = MIN_READ_BYTES;
        continue;
      }
      if (blocks.length > 0 && (!reader.seekable || restBytes <= 0)) break;
      if (step === 'damaged') await this.passDamage();
      else await this.fill(step);
      restBytes -= this.window.length;
    }
    this.batchBytes = Math.min(this.batchBytes * 2, MAX_READ_BYTES);
    return blocks;
  }

  resume(place: Place = this.first, byteOffset = place.byteOffset): void {
    this.parser = new ClusterParser({ ...place, byteOffset }, this.gapless, true);
    this.hasEnded = false;
    this.ending = undefined;
    this.readBytes = MIN_READ_BYTES;
    this.batchBytes = MIN_BATCH_BYTES;
    this.dropWindow();
  }

  async jump(time: number, leewaySeconds: number): Promise<boolean> {
    const byteOffset = await this.locator.locate(this.reader, time, leewaySeconds);
    if (byteOffset !== undefined) this.resume(this.first, byteOffset);
    return byteOffset !== undefined;
  }

  private dropWindow(): void {
    this.window = NO_BYTES;
    this.windowOffset = this.parser.place.byteOffset;
  }

  private async fill(minBytes: number): Promise<void> {
    const { byteOffset } = this.parser.place;
    // The last byte of what was skipped shows whether the input ended inside it.
    const leadBytes = byteOffset > this.windowOffset + this.window.length ? 1 : 0;
    this.windowOffset = byteOffset - leadBytes;
    const isPresent = this.windowOffset + leadBytes + minBytes <= (this.reader.size ?? Infinity);
    const wantedBytes = isPresent ? leadBytes + minBytes : 2;
    this.window = await bytesAt(this.reader, this.windowOffset, wantedBytes, wantedBytes + this.readBytes);
    this.readBytes = Math.min(this.readBytes * 2, MAX_READ_BYTES);
    if (this.window.length >= leadBytes + minBytes) return;
    if (this.window.length > leadBytes) return this.passCutElement();
    const { segmentEnd, clusterEnd } = this.parser.place;
    const isOwed = [segmentEnd, clusterEnd].some((end) => end > byteOffset && end < Infinity);
    this.end(isOwed || this.window.length < leadBytes);
  }

  /** An element that reaches beyond the input is where the file was cut, unless more blocks follow its header. */
  private async passCutElement(): Promise<void> {
    await this.passDamage();
    if (this.hasEnded) this.end(true);
  }

  private async passDamage(): Promise<void> {
    const { parser } = this;
    const { place } = parser;
    // Whatever follows a complete segment, such as a tag or padding, is not the segment's concern.
    if (place.byteOffset < place.segmentEnd)
      parser.damage ??= `The Matroska file is damaged at byte ${place.byteOffset}`;
    const next = await resync(this.reader, place.byteOffset + 1, parser.remainder);
    if (next === undefined) return this.end(false);
    place.byteOffset = next;
    this.dropWindow();
  }

  private end(isCut: boolean): void {
    const { damage, place } = this.parser;
    this.hasEnded = true;
    const isSegmentWhole = place.byteOffset === place.segmentEnd;
    if (isCut && !isSegmentWhole) this.ending = { code: 'TRUNCATED', message: 'The Matroska file is cut short' };
    else if (damage) this.ending = { code: 'DAMAGED_CONTAINER', message: damage };
  }
}
