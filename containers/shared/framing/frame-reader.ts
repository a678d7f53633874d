import type { ContainerOptions, Packet, PacketReader, Warning } from '../../container.js';
import type { AssemblerOutput } from './assembler.js';
import type { FrameSource } from './carrier.js';
import type { StreamStart } from './detect.js';
import { Scanner } from './scanner.js';
import type { ScanCheckpoint, SeekIndex } from './seek-index.js';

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
    private readonly options: ContainerOptions,
  ) {
    this.scanner = this.scanFrom(undefined, this);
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
    const { index } = this;
    if (index && seconds > 0 && !index.covers(seconds)) {
      const scout = this.scanFrom(index.find(seconds), undefined);
      while (!scout.hasEnded && !index.covers(seconds)) await scout.advance();
    }
    this.ready = [];
    this.scanner = this.scanFrom(seconds > 0 ? index?.find(seconds) : undefined, this);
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

  private scanFrom(checkpoint: ScanCheckpoint | undefined, output: AssemblerOutput | undefined): Scanner {
    const scanner = new Scanner(this.source, this.start, this.options.gapless, this.index, checkpoint);
    scanner.assembler.output = output;
    return scanner;
  }
}
