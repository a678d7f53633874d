import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS } from '../../container.js';
import { lastIndexWhere } from '../../shared/search.js';
import { findBox } from './boxes.js';
import type { Fragment, Run, TrackFragment } from './fragment.js';
import { heldRegion, inputRegion, type Region } from './region.js';
import { SampleEncryption } from './sample-encryption.js';
import type { SampleEntry } from './sample-entries.js';
import { addOrJoin, blocksPerPacket, PAGE_SAMPLES, type Sample } from './samples.js';
import { entryOf, type TrackSetup } from './track-setup.js';

/** Lists the samples of one `traf`, a page at a time. */
export class FragmentSamples {
  private readonly entry: SampleEntry;
  private encryption: SampleEncryption | undefined;
  private runIndex = 0;
  private indexInRun = 0;
  private bytesIntoRun = 0;

  constructor(
    private readonly reader: ByteReader,
    private readonly setup: TrackSetup,
    private readonly fragment: Fragment,
    private readonly part: TrackFragment,
    private ticks: number,
  ) {
    this.entry = entryOf(setup, part.descriptionIndex);
  }

  get isDone(): boolean {
    return this.runIndex >= this.part.runs.length;
  }

  /** May be empty. */
  async page(): Promise<Sample[]> {
    const run = this.part.runs[this.runIndex];
    const firstIndex = run.firstSample + this.indexInRun;
    // Before any of the samples is read, since their IVs may lie in front of them.
    if (this.entry.protection) this.encryption ??= await this.openEncryption();
    // Samples without bytes cost nothing to claim, so they are left to show as a hole.
    const samples = run.byteCount > 0 ? this.listSamples(run) : [];
    if (run.byteCount === 0) this.ticks += run.durationTicks;
    if (run.byteCount === 0 || this.indexInRun >= run.sampleCount) {
      this.runIndex++;
      this.indexInRun = 0;
      this.bytesIntoRun = 0;
    }
    await this.encryption?.describe(this.reader, samples, firstIndex);
    return samples;
  }

  private listSamples(run: Run): Sample[] {
    const { codec, protection } = this.entry;
    const { timescale } = this.setup;
    const { block } = codec;
    const isPcmRun = block && run.isUniform && !protection;
    const perPacket = isPcmRun ? Math.ceil((blocksPerPacket(block) * block.byteCount) / run.sizeOf(0)) : 1;
    checkLimit('packetsPerTrack', run.sampleCount / perPacket, "The number of a fragment's packets");
    const samples: Sample[] = [];
    for (
      let step = 0;
      step < PAGE_SAMPLES && samples.length < BATCH_PACKETS && this.indexInRun < run.sampleCount;
      step++
    ) {
      const takenSamples = Math.min(perPacket, run.sampleCount - this.indexInRun);
      const durationTicks = takenSamples * run.ticksOf(this.indexInRun);
      const sample = {
        codec,
        byteOffset: run.byteOffset + this.bytesIntoRun,
        byteCount: takenSamples * run.sizeOf(this.indexInRun),
        time: this.ticks / timescale,
        duration: durationTicks / timescale,
      };
      this.indexInRun += takenSamples;
      this.bytesIntoRun += sample.byteCount;
      this.ticks += durationTicks;
      if (protection) samples.push(sample);
      else addOrJoin(samples, sample);
    }
    return samples;
  }

  private openEncryption(): Promise<SampleEncryption> {
    const { boxes, baseOffset, runs } = this.part;
    const senc = findBox(boxes, 'senc');
    return SampleEncryption.open(this.reader, {
      boxes,
      senc: senc && heldRegion(senc.body),
      trackGroups: this.setup.keyGroups,
      baseOffset,
      regionAt: (_, byteOffset, byteCount) => this.regionAt(byteOffset, byteCount),
      protectionOf: () => this.entry.protection,
      chunkOf(sampleIndex) {
        const index = lastIndexWhere(runs.length, (at) => runs[at].firstSample <= sampleIndex);
        return { ...runs[index], index };
      },
    });
  }

  private async regionAt(byteOffset: number, byteCount: number): Promise<Region> {
    const { header, bytes } = this.fragment;
    if (byteOffset >= header.start && byteOffset < header.end)
      return heldRegion(bytes.subarray(byteOffset - header.start));
    return heldRegion(await inputRegion(this.reader, byteOffset).read(this.reader, 0, byteCount));
  }
}
