import { unsupported } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS } from '../../container.js';
import { lastIndexWhere } from '../../shared/search.js';
import { findBox } from './boxes.js';
import type { TrackBoxes } from './movie.js';
import { type NumberTable, openChunkOffsets, openSampleSizes } from './number-table.js';
import { inputRegion } from './region.js';
import { ChunkMap, type SampleChunk } from './sample-chunks.js';
import { SampleEncryption } from './sample-encryption.js';
import type { SampleEntry } from './sample-entries.js';
import { SampleTimes } from './sample-times.js';
import { addOrJoin, blocksPerPacket, PAGE_SAMPLES, type Sample } from './samples.js';
import { entryOf, type TrackSetup } from './track-setup.js';

/** How many sizes are summed at a time to find a sample in a long chunk. */
const SUMMED_SAMPLES = 8 * 1024;

/** The smallest run of PCM or ADPCM samples that can be decoded alone. */
interface Stride {
  readonly sampleCount: number;
  readonly byteCount: number;
  readonly perPacket: number;
}

/** A page that is being listed. */
interface PageDraft {
  readonly samples: Sample[];
  /** How many samples were listed, before any were joined. */
  stepCount: number;
  readonly cursor: { sampleIndex: number; bytesIntoChunk: number };
  readonly sizeOf: (sampleIndex: number) => number;
}

/**
 * The samples that the `moov` box lists, shared by all readers of the track. They are worked out a page at a time from
 * the tables as they are stored.
 */
export class SampleTable {
  readonly sampleCount: number;
  readonly times: SampleTimes;
  private readonly chunks: ChunkMap;
  private encryption: SampleEncryption | undefined;
  /** Where the last page ended, which saves summing a chunk's sizes again. */
  private lastPageEnd = { sampleIndex: 0, bytesIntoChunk: 0 };
  private readonly sumsByChunk = new Map<number, number[]>();

  private constructor(
    private readonly setup: TrackSetup,
    private readonly boxes: TrackBoxes,
    private readonly sizes: NumberTable,
    private readonly offsets: NumberTable,
  ) {
    const { entries, timescale } = setup;
    this.chunks = new ChunkMap(findBox(boxes.held, 'stsc'), offsets.count);
    this.sampleCount = Math.min(sizes.count, this.chunks.sampleCount);
    const [packetTicks, ...others] = entries.map(
      ({ codec }) => codec.fixedFrames && (codec.fixedFrames * timescale) / codec.description.format.sampleRate,
    );
    const commonTicks = others.every((ticks) => ticks === packetTicks) ? packetTicks : undefined;
    this.times = new SampleTimes(findBox(boxes.held, 'stts'), this.sampleCount, timescale, commonTicks);
  }

  static async open(reader: ByteReader, setup: TrackSetup, boxes: TrackBoxes): Promise<SampleTable> {
    const sizes = await openSampleSizes(reader, boxes.regions);
    return new SampleTable(setup, boxes, sizes, await openChunkOffsets(reader, boxes.regions));
  }

  /** How many of the samples that the track claims its tables fail to place. */
  get unplacedCount(): number {
    return this.sizes.statedCount - this.sampleCount;
  }

  get endTicks(): number {
    return this.times.startOf(this.sampleCount);
  }

  /** Throws unless the samples can be read as packets. */
  checkReadable(): void {
    const { codec } = this.setup.entries[0];
    if (codec.block && this.sizes.constant) return;
    if (this.sizes.constant === 1 && this.times.countsTicks) {
      throw unsupported(
        `${codec.description.codec} in QuickTime's oldest layout, without packet sizes, is not supported`,
      );
    }
    checkLimit('packetsPerTrack', this.sampleCount, "The number of a track's packets");
  }

  /** Whether the samples, and all that decrypting them needs, can be reached by reading on from `byteOffset`. */
  async liesAfter(reader: ByteReader, byteOffset: number): Promise<boolean> {
    if (this.sampleCount === 0) return true;
    if (findBox(this.boxes.held, 'saio') && !this.boxes.regions.has('senc')) return false;
    const offsetOf = await this.offsets.load(reader, 0, this.offsets.count);
    for (let chunk = 0; chunk < this.offsets.count; chunk++) {
      if (offsetOf(chunk) < (chunk > 0 ? offsetOf(chunk - 1) : byteOffset)) return false;
    }
    return true;
  }

  /** Where the last sample ends. */
  async endOffset(reader: ByteReader): Promise<number> {
    if (this.sampleCount === 0) return 0;
    const chunk = this.chunks.chunkOf(this.sampleCount - 1);
    const offsetOf = await this.offsets.load(reader, chunk.index, chunk.index + 1);
    return offsetOf(chunk.index) + (await this.bytesBefore(reader, chunk, this.sampleCount));
  }

  /** The last sample that starts a packet at or before `seconds`, or else the first. */
  indexAt(seconds: number): number {
    const ticks = seconds * this.setup.timescale;
    const index = lastIndexWhere(this.sampleCount, (at) => this.times.startOf(at) <= ticks);
    if (index <= 0) return 0;
    const chunk = this.chunks.chunkOf(index);
    return index - ((index - chunk.firstSample) % (this.strideOf(this.entryOfChunk(chunk))?.sampleCount ?? 1));
  }

  /** `firstIndex` is below `sampleCount`. */
  async page(reader: ByteReader, firstIndex: number): Promise<{ samples: Sample[]; nextIndex: number }> {
    const endIndex = Math.min(firstIndex + PAGE_SAMPLES, this.sampleCount);
    let chunk = this.chunks.chunkOf(firstIndex);
    const endChunk = Math.min(chunk.index + PAGE_SAMPLES, this.offsets.count);
    const offsetOf = await this.offsets.load(reader, chunk.index, endChunk);
    const cursor = { sampleIndex: firstIndex, bytesIntoChunk: await this.bytesBefore(reader, chunk, firstIndex) };
    const sizeOf = await this.sizes.load(reader, firstIndex, endIndex);
    const encryption = await this.openEncryption(reader);

    const page: PageDraft = { samples: [], stepCount: 0, cursor, sizeOf };
    while (chunk.index < endChunk && this.listChunk(page, chunk, offsetOf(chunk.index))) {
      chunk = this.chunks.chunkOf(cursor.sampleIndex);
      cursor.bytesIntoChunk = 0;
    }
    const { samples } = page;
    samples[0].bookmark = firstIndex;
    this.lastPageEnd = cursor;
    await encryption?.describe(reader, samples, firstIndex);
    return { samples, nextIndex: cursor.sampleIndex };
  }

  /** Lists the rest of a chunk, or as much as the page takes. Returns whether the page goes on with another. */
  private listChunk(page: PageDraft, chunk: SampleChunk, chunkOffset: number): boolean {
    const { samples, cursor, sizeOf } = page;
    const { times, sampleCount } = this;
    const { timescale } = this.setup;
    const entry = this.entryOfChunk(chunk);
    const stride = this.strideOf(entry);
    const joins = entry.codec.block !== undefined && this.encryption === undefined;
    const endIndex = Math.min(chunk.firstSample + chunk.sampleCount, sampleCount);
    let startTicks = times.startOf(cursor.sampleIndex);
    while (page.stepCount < PAGE_SAMPLES && samples.length < BATCH_PACKETS) {
      const index = cursor.sampleIndex;
      if (index >= endIndex) return index < sampleCount;
      const takenSamples = stride ? Math.min(stride.sampleCount * stride.perPacket, endIndex - index) : 1;
      const endTicks = times.startOf(index + takenSamples);
      const sample: Sample = {
        codec: entry.codec,
        byteOffset: chunkOffset + cursor.bytesIntoChunk,
        byteCount: stride ? Math.ceil(takenSamples / stride.sampleCount) * stride.byteCount : sizeOf(index),
        time: startTicks / timescale,
        duration: (endTicks - startTicks) / timescale,
        bookmark: undefined,
      };
      cursor.bytesIntoChunk += sample.byteCount;
      cursor.sampleIndex += takenSamples;
      page.stepCount++;
      startTicks = endTicks;
      if (joins) addOrJoin(samples, sample);
      else samples.push(sample);
    }
    return false;
  }

  private entryOfChunk(chunk: SampleChunk): SampleEntry {
    return entryOf(this.setup, chunk.descriptionIndex);
  }

  private get isProtected(): boolean {
    return this.setup.entries.some(({ protection }) => protection);
  }

  private strideOf({ codec: { block } }: SampleEntry): Stride | undefined {
    const sampleBytes = this.sizes.constant;
    if (!block || !sampleBytes || this.isProtected) return undefined;
    const perPacket = blocksPerPacket(block);
    // QuickTime calls each frame a sample, even in a compressed block, and its size of 1 then means nothing.
    if (this.times.countsTicks && sampleBytes <= block.byteCount) {
      return { sampleCount: block.frameCount, byteCount: block.byteCount, perPacket };
    }
    return {
      sampleCount: 1,
      byteCount: sampleBytes,
      perPacket: Math.ceil((perPacket * block.byteCount) / sampleBytes),
    };
  }

  private async bytesBefore(reader: ByteReader, chunk: SampleChunk, sampleIndex: number): Promise<number> {
    const samplesIn = sampleIndex - chunk.firstSample;
    const stride = this.strideOf(this.entryOfChunk(chunk));
    if (stride) return Math.ceil(samplesIn / stride.sampleCount) * stride.byteCount;
    if (samplesIn === 0 || this.sizes.constant) return samplesIn * (this.sizes.constant ?? 0);
    if (sampleIndex === this.lastPageEnd.sampleIndex) return this.lastPageEnd.bytesIntoChunk;
    // The first sum is of no samples, and each further one of `SUMMED_SAMPLES` more.
    const sums = this.sumsByChunk.get(chunk.index) ?? [0];
    let step = Math.min(Math.floor(samplesIn / SUMMED_SAMPLES), sums.length - 1);
    let byteCount = sums[step];
    for (let first = chunk.firstSample + step * SUMMED_SAMPLES; first < sampleIndex; first += SUMMED_SAMPLES) {
      const end = Math.min(first + SUMMED_SAMPLES, sampleIndex);
      const sizeOf = await this.sizes.load(reader, first, end);
      for (let index = first; index < end; index++) byteCount += sizeOf(index);
      if (end - first === SUMMED_SAMPLES) sums[++step] = byteCount;
    }
    if (sums.length > 1) this.sumsByChunk.set(chunk.index, sums);
    return byteCount;
  }

  private async openEncryption(reader: ByteReader): Promise<SampleEncryption | undefined> {
    if (!this.isProtected) return undefined;
    this.encryption ??= await SampleEncryption.open(reader, {
      boxes: this.boxes.held,
      senc: this.boxes.regions.get('senc'),
      trackGroups: this.setup.keyGroups,
      baseOffset: 0,
      regionAt: async (cursor, byteOffset, byteCount) => inputRegion(cursor, byteOffset, byteOffset + byteCount),
      protectionOf: (index) => this.entryOfChunk(this.chunks.chunkOf(Math.min(index, this.sampleCount - 1))).protection,
      chunkOf: (index) => this.chunks.chunkOf(index),
    });
    return this.encryption;
  }
}
