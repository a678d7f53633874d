import { NO_BYTES } from '../../../codec-core/bytes.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS, type Warning } from '../../container.js';
import { bytesAt } from '../../shared/scan.js';
import type { GroupSource, PacketGroup } from '../../shared/stamps/packet-group.js';
import type { SampleLister } from './sample-lister.js';
import type { Bookmark, Sample } from './samples.js';

/** Batches start small after a jump, and double while reading runs on. */
const MIN_BATCH_BYTES = 8 * 1024;
const MAX_BATCH_BYTES = 256 * 1024;
/** A gap between samples up to this size, such as a fragment's header, is cheaper to read than to skip. */
const MAX_READ_GAP_BYTES = 1024;
/** Fewer samples than this outside the file may be a damaged offset, with good samples to follow. */
const MAX_MISSING_SAMPLES = 16 * 1024;

/** Reads the bytes of a track's samples, and little else. */
export class SampleSource implements GroupSource<Bookmark> {
  private page: Sample[] = [];
  private pageIndex = 0;
  /** The latest bookmark, and how many samples lie between it and this page. */
  private bookmark: Bookmark | undefined;
  private pageStep = 0;
  /** Samples to pass over before reading goes on. */
  private skipCount = 0;
  private window: Uint8Array = NO_BYTES;
  private windowOffset = 0;
  private batchBytes = MIN_BATCH_BYTES;
  /** What the batch that is being read may still take. */
  private restBytes = 0;
  /** The samples since the last good one that were not in the input. */
  private missingCount = 0;
  private lastFault: string | undefined;

  constructor(
    private readonly reader: ByteReader,
    private readonly lister: SampleLister,
  ) {}

  get ending(): Warning | undefined {
    if (this.missingCount === 0) return this.lister.ending;
    return { code: 'TRUNCATED', message: 'The MP4 file is cut short: it lists audio beyond its end' };
  }

  /** The next sample, without its bytes and without moving on. */
  async peek(): Promise<Sample | undefined> {
    while (this.pageIndex === this.page.length && (await this.turnPage()));
    return this.page[this.pageIndex];
  }

  async read(): Promise<PacketGroup<Bookmark>[]> {
    const { reader } = this;
    const groups: PacketGroup<Bookmark>[] = [];
    while (this.skipCount > 0 && (await this.peek())) {
      const count = Math.min(this.skipCount, this.page.length - this.pageIndex);
      this.pageIndex += count;
      this.skipCount -= count;
    }
    this.restBytes = this.batchBytes;
    while (this.takeHeld(groups)) {
      const mayWait = reader.seekable || groups.length === 0;
      const sample = this.page[this.pageIndex];
      if (sample && mayWait) this.take(sample, await this.fetch(sample, this.restBytes), groups);
      else if (sample || !(mayWait || this.lister.isAtHand) || !(await this.turnPage())) break;
    }
    this.batchBytes = Math.min(this.batchBytes * 2, MAX_BATCH_BYTES);
    return groups;
  }

  resume(bookmark?: Bookmark, step = 0): void {
    this.lister.resume(bookmark);
    this.forgetPage();
    this.skipCount = step;
  }

  async jump(time: number, leewaySeconds: number): Promise<boolean> {
    if (!(await this.lister.jump(time, leewaySeconds))) return false;
    this.forgetPage();
    // A fragment can be long, and its early samples need not be read.
    for (let sample = await this.peek(); sample; sample = await this.peek()) {
      const following = this.page[this.pageIndex + 1];
      const isLast = !following && !this.lister.isInFragment;
      if (isLast || sample.time + sample.duration > time) break;
      this.pageIndex++;
    }
    return true;
  }

  /** Takes the samples that need no waiting. Returns whether the batch has room for more. */
  private takeHeld(groups: PacketGroup<Bookmark>[]): boolean {
    const { page } = this;
    while (this.restBytes > 0 && groups.length < BATCH_PACKETS && this.missingCount < MAX_MISSING_SAMPLES) {
      const data = this.pageIndex < page.length ? this.heldBytesOf(page[this.pageIndex]) : undefined;
      if (!data) return true;
      this.take(page[this.pageIndex], data, groups);
    }
    return false;
  }

  private forgetPage(): void {
    this.page = [];
    this.pageIndex = 0;
    this.batchBytes = MIN_BATCH_BYTES;
    this.bookmark = undefined;
    this.skipCount = 0;
    this.missingCount = 0;
    this.lastFault = undefined;
  }

  private async turnPage(): Promise<boolean> {
    const page = await this.lister.page();
    const bookmark = this.reader.seekable ? page?.[0]?.bookmark : undefined;
    this.pageStep = bookmark === undefined ? this.pageStep + this.page.length : 0;
    this.bookmark = bookmark ?? this.bookmark;
    this.page = page ?? [];
    this.pageIndex = 0;
    return page !== undefined;
  }

  /** The sample's bytes, or none if it has none to give; undefined if they have to be read. */
  private heldBytesOf({ byteOffset, byteCount, fault }: Sample): Uint8Array | undefined {
    const { reader } = this;
    if (fault || byteCount === 0 || byteOffset < 0 || byteOffset >= (reader.size ?? 2 ** 53)) return NO_BYTES;
    if (byteOffset < this.windowOffset || byteOffset + byteCount > this.windowOffset + this.window.length) {
      if (!reader.seekable && byteOffset < reader.position) return NO_BYTES;
      this.window = reader.buffered;
      this.windowOffset = reader.position;
    }
    const start = byteOffset - this.windowOffset;
    return start >= 0 && start + byteCount <= this.window.length
      ? this.window.subarray(start, start + byteCount)
      : undefined;
  }

  /** Reads a sample, with as many of those after it as lie close by. Gives fewer bytes where the input ends. */
  private async fetch(sample: Sample, wantedBytes: number): Promise<Uint8Array> {
    const { reader } = this;
    const { byteOffset, byteCount, codec } = sample;
    if (!codec.block && byteOffset + byteCount > (reader.size ?? Infinity)) return NO_BYTES;
    checkLimit('packetBytes', byteCount, 'The size of a packet');
    this.window = await bytesAt(
      reader,
      byteOffset,
      byteCount,
      this.endOfNeighbours(sample, byteOffset + wantedBytes) - byteOffset,
    );
    this.windowOffset = byteOffset;
    return this.window.subarray(0, byteCount);
  }

  /** Where the samples that lie close behind the next one end, up to `farthest`. */
  private endOfNeighbours({ byteOffset, byteCount }: Sample, farthest: number): number {
    const { page } = this;
    let end = byteOffset + byteCount;
    let index = this.pageIndex + 1;
    for (; index < page.length && end < farthest; index++) {
      const gapBytes = page[index].byteOffset - end;
      if (gapBytes < 0 || gapBytes > MAX_READ_GAP_BYTES) break;
      end = page[index].byteOffset + page[index].byteCount;
    }
    // With nothing but this track in the file, what follows the page is wanted too.
    return index === page.length && this.lister.isAlone ? farthest : Math.min(end, farthest);
  }

  private take(sample: Sample, bytes: Uint8Array, groups: PacketGroup<Bookmark>[]): void {
    this.pageIndex++;
    this.restBytes -= bytes.length;
    const { codec, time, duration, byteCount, fault, cencInfo, followsLoss } = sample;
    if (byteCount === 0 && duration === 0) return;
    const repeatsFault = fault === this.lastFault;
    const missing = this.missingCount > 0 ? 'Some samples lie outside the MP4 file' : undefined;
    const damage = sample.damage ?? missing ?? (repeatsFault ? undefined : fault);
    this.lastFault = fault;
    if (fault || bytes.length === byteCount) {
      this.missingCount = 0;
      const { bookmark } = this;
      const step = this.pageStep + this.pageIndex - 1;
      groups.push({
        codec,
        payloads: [{ data: bytes, cencInfo }],
        time,
        duration,
        bookmark,
        step,
        damage,
        followsLoss,
      });
      return;
    }
    this.missingCount++;
    // What there is of a run of PCM is still good.
    const wholeBytes = codec.block && !cencInfo ? bytes.length - (bytes.length % codec.block.byteCount) : 0;
    if (wholeBytes > 0) groups.push({ codec, payloads: [{ data: bytes.subarray(0, wholeBytes) }], time, damage });
  }
}
