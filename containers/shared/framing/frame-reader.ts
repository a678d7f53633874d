import type { ContainerOptions, Packet, PacketReader, ReadOptions, Warning } from '../../container.js';
import type { AssemblerOutput } from './assembler.js';
import type { FrameSource } from './carrier.js';
import type { StreamStart } from './detect.js';
import type { FrameLocator } from './landing.js';
import { Scanner } from './scanner.js';
import type { SeekIndex } from './seek-index.js';

/** A locator goes by a checkpoint, so at least this much is counted. */
const HEAD_SECONDS = 1;

export interface FrameOptions extends ContainerOptions, Pick<ReadOptions, 'onTags'> {
  readonly locate?: FrameLocator;
}

/** The packets of a stream whose frames delimit themselves, bare or in a carrier. */
export class FrameReader implements PacketReader, AssemblerOutput {
  /** A warning ends a batch, so that a reader who stops before the damage never hears of it. */
  private ready: (Packet[] | Warning)[] = [];
  private batch: Packet[] | undefined;
  private scanner: Scanner;

  constructor(
    private readonly source: FrameSource,
    private readonly start: StreamStart,
    /** Shared by all readers of the stream. Left out if the input cannot seek. */
    private readonly index: SeekIndex | undefined,
    private readonly options: FrameOptions,
  ) {
    this.scanner = this.listenTo(this.scanFrom(0));
  }

  async read(): Promise<Packet[]> {
    for (;;) {
      const next = this.ready.shift();
      if (Array.isArray(next)) return next;
      if (next) this.options.warn(next);
      else if (this.scanner.hasEnded) return [];
      else {
        this.batch = undefined;
        await this.scanner.advance();
      }
    }
  }

  async seek(seconds: number): Promise<void> {
    this.ready = [];
    const landed = await this.jump(seconds);
    if (!landed) await this.countUpTo(seconds);
    this.scanner = this.listenTo(landed ?? this.scanFrom(seconds));
  }

  addPacket(packet: Packet): void {
    if (!this.batch) {
      this.batch = [];
      this.ready.push(this.batch);
    }
    this.batch.push(packet);
  }

  addWarning(warning: Warning): void {
    this.batch = undefined;
    this.ready.push(warning);
  }

  private async jump(seconds: number): Promise<Scanner | undefined> {
    const { index, options } = this;
    if (!index || !options.locate || seconds <= HEAD_SECONDS || index.covers(seconds)) return undefined;
    await this.countUpTo(HEAD_SECONDS);
    const known = index.find(seconds);
    const landing = known && (await options.locate(seconds, known));
    if (!landing) return undefined;
    const { source = this.source, ...place } = landing;
    const scanner = new Scanner(source, this.start, options.gapless, index, { ...known, ...place });
    // The index holds only what was counted from the start.
    scanner.index = undefined;
    return scanner;
  }

  private async countUpTo(seconds: number): Promise<void> {
    const { index } = this;
    if (index && seconds > 0 && !index.covers(seconds)) {
      const scout = this.scanFrom(seconds);
      while (!scout.hasEnded && !index.covers(seconds)) await scout.advance();
    }
  }

  /** From the last checkpoint that is not after `seconds`. */
  private scanFrom(seconds: number): Scanner {
    const checkpoint = seconds > 0 ? this.index?.find(seconds) : undefined;
    return new Scanner(this.source, this.start, this.options.gapless, this.index, checkpoint);
  }

  private listenTo(scanner: Scanner): Scanner {
    scanner.assembler.output = this;
    scanner.assembler.onTags = this.options.onTags;
    return scanner;
  }
}
