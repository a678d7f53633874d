// A coupling channel is not heard by itself: it is added to other channels, each with its own gains.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { addScaled } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { Fault } from '../fault';
import { ChannelStream, SILENT_BOOK } from '../syntax/channel-stream';
import { DifferenceCode } from '../syntax/difference-code';
import { MAX_BANDS } from '../syntax/windows';

/** Eight elements, each perhaps a pair. */
const MAX_TARGETS = 16;

export enum CouplingPoint {
  BeforeTns,
  AfterTns,
  /** Independent coupling: the channel has its own filterbank and SBR. */
  Samples,
}

/** One channel that is added to. */
@unmanaged
export class CouplingTarget {
  isPair: bool = false;
  tag: i32 = 0;
  channel: i32 = 0;
  /** By band of the coupling channel. Independent coupling has only the first. */
  gains!: Floats;
}

@unmanaged
export class Coupling {
  point: CouplingPoint = CouplingPoint.BeforeTns;
  targets: Span<CouplingTarget> = allocate<CouplingTarget>(MAX_TARGETS);
  targetCount: i32 = 0;
  private gainLists: Floats = allocate<f32>(MAX_TARGETS * MAX_BANDS);
  private listCount: i32 = 0;

  constructor(
    private stream: ChannelStream,
    private gainCode: DifferenceCode,
  ) {
    for (let index = 0; index < MAX_TARGETS; index++) this.targets[index] = new CouplingTarget();
    // The first list is never sent.
    for (let band = 0; band < MAX_BANDS; band++) this.gainLists[band] = 1;
  }

  /** Reads a coupling channel element, after its tag. */
  read(): Fault {
    const isIndependent = Bits.flag();
    this.readTargets();
    const isAfterTns = Bits.flag();
    this.point = isAfterTns ? CouplingPoint.AfterTns : CouplingPoint.BeforeTns;
    if (isIndependent) this.point = CouplingPoint.Samples;
    const isSigned = Bits.flag();
    const octavesPerStep = ((1 << Bits.read(2)) as f32) / 8;
    const fault = this.stream.read(null);
    if (fault) return fault;
    for (let list = 1; list < this.listCount; list++) {
      const gains = this.gainLists.from(list * MAX_BANDS);
      if (isIndependent || Bits.flag()) this.readCommonGain(gains, octavesPerStep);
      else this.readBandGains(gains, octavesPerStep, isSigned);
    }
    return Fault.None;
  }

  addSpectrumTo(spectrum: Floats, gains: Floats): void {
    const windows = this.stream.windows;
    for (let group = 0, index = 0; group < windows.groupCount; group++) {
      for (let band = 0; band < windows.bandCount; band++, index++) {
        if (this.stream.books[index] === SILENT_BOOK) continue;
        for (let window = windows.groupStarts[group]; window < windows.groupStarts[group + 1]; window++) {
          const line = windows.firstLine(window, band);
          addScaled(spectrum.from(line), this.stream.spectrum.from(line), gains[index], windows.bandWidth(band));
        }
      }
    }
  }

  private readTargets(): void {
    this.targetCount = 0;
    this.listCount = 0;
    for (let remaining = Bits.read(3) + 1; remaining > 0; remaining--) {
      const isPair = Bits.flag();
      const tag = Bits.read(4);
      const hasLeftList = !isPair || Bits.flag();
      const hasRightList = isPair && Bits.flag();
      if (hasLeftList) this.addTarget(isPair, tag, 0, this.listCount++);
      if (hasRightList) this.addTarget(isPair, tag, 1, this.listCount++);
      if (!hasLeftList && !hasRightList) {
        this.addTarget(isPair, tag, 0, this.listCount);
        this.addTarget(isPair, tag, 1, this.listCount++);
      }
    }
  }

  private addTarget(isPair: bool, tag: i32, channel: i32, list: i32): void {
    const target = this.targets[this.targetCount++];
    target.isPair = isPair;
    target.tag = tag;
    target.channel = channel;
    target.gains = this.gainLists.from(list * MAX_BANDS);
  }

  private readCommonGain(gains: Floats, octavesPerStep: f32): void {
    const gain = NativeMathf.exp2(-octavesPerStep * (this.gainCode.read() as f32));
    for (let band = 0; band < MAX_BANDS; band++) gains[band] = gain;
  }

  private readBandGains(gains: Floats, octavesPerStep: f32, isSigned: bool): void {
    const windows = this.stream.windows;
    let total = 0;
    for (let band = 0; band < windows.groupCount * windows.bandCount; band++) {
      if (this.stream.books[band] === SILENT_BOOK) continue;
      total += this.gainCode.read();
      const gain = NativeMathf.exp2(-octavesPerStep * ((isSigned ? total >> 1 : total) as f32));
      gains[band] = isSigned && (total & 1) !== 0 ? -gain : gain;
    }
  }
}
