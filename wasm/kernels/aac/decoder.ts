import { addScaled, allWithin } from '../common/simd';
import { Block, ElementList, RawBlockParser } from './block';
import { Element, ElementType } from './element';
import { Fault } from './fault';
import { Filterbank } from './filterbank';
import { SbrExtender } from './sbr/extender';
import { StreamSyntax } from './syntax/channel-stream';
import { FrameLayout } from './syntax/windows';
import { Coupling, CouplingPoint } from './tools/coupling';
import { NoiseSource } from './tools/noise';

/** In units of full scale. Only damage gets this loud, and a little more would overflow. */
const OVERLOAD: f32 = 1024;

/** What depends on the frame layout alone. Building it takes as long as decoding dozens of blocks. */
@unmanaged
export class Tables {
  syntax: StreamSyntax;
  filterbank: Filterbank;

  constructor(public layout: FrameLayout) {
    this.syntax = new StreamSyntax(layout);
    this.filterbank = new Filterbank(layout.length);
  }
}

/** Takes blocks through the stages of decoding, in the standard's order. */
@unmanaged
export class Decoder {
  /** The block last read, which may yet prove to be damaged. */
  next: Block = new Block();
  /** The block last synthesised. */
  current: Block = new Block();
  private layout: FrameLayout;
  private reader: RawBlockParser;
  private filterbank: Filterbank;
  private noise: NoiseSource = new NoiseSource();
  private sbr: SbrExtender | null = null;
  private outputLength: i32;

  constructor(tables: Tables, trustsTags: bool) {
    this.layout = tables.layout;
    this.reader = new RawBlockParser(tables.syntax, trustsTags);
    this.filterbank = tables.filterbank;
    this.outputLength = tables.layout.length;
  }

  enableSbr(isDownsampled: bool, allowsPs: bool, joinedLate: bool): void {
    const sbr = new SbrExtender(this.layout, isDownsampled, allowsPs, joinedLate);
    this.sbr = sbr;
    this.outputLength = sbr.setup.outputLength;
  }

  read(): Fault {
    return this.reader.read(this.next);
  }

  synthesize(noiseSeed: i32, blockNumber: i32): Fault {
    const block = this.next;
    this.next = this.current;
    this.current = block;
    this.noise.seed(noiseSeed);
    // Coupling channels go first, since the others draw on them.
    for (let index = 0; index < block.couplings.count; index++) this.finishSpectra(block.couplings.at(index));
    for (let index = 0; index < block.outputs.count; index++) this.finishSpectra(block.outputs.at(index));
    for (let index = 0; index < block.couplings.count; index++) {
      const element = block.couplings.at(index);
      if (changetype<Coupling>(element.coupling).point !== CouplingPoint.Samples) continue;
      element.synthesize(this.filterbank);
      this.extend(element, blockNumber);
    }
    for (let index = 0; index < block.outputs.count; index++) {
      const element = block.outputs.at(index);
      element.synthesize(this.filterbank);
      this.extend(element, blockNumber);
      this.addCouplings(element, CouplingPoint.Samples);
    }
    return this.checkLevel();
  }

  /** Makes up a frame for the elements of the current block. */
  conceal(blockNumber: i32): Fault {
    const outputs = this.current.outputs;
    for (let index = 0; index < outputs.count; index++) {
      outputs.at(index).conceal(this.filterbank, this.noise);
      this.extend(outputs.at(index), blockNumber);
    }
    return this.checkLevel();
  }

  private extend(element: Element, blockNumber: i32): void {
    const sbr = this.sbr;
    if (sbr) sbr.extend(element, blockNumber, this.current.outputs.count === 1);
  }

  private finishSpectra(element: Element): void {
    element.applyNoiseAndStereo(this.noise);
    this.addCouplings(element, CouplingPoint.BeforeTns);
    element.applyTns();
    this.addCouplings(element, CouplingPoint.AfterTns);
  }

  private addCouplings(element: Element, point: CouplingPoint): void {
    if (element.type !== ElementType.Single && element.type !== ElementType.Pair) return;
    const sources = this.current.couplings;
    for (let sourceIndex = 0; sourceIndex < sources.count; sourceIndex++) {
      const source = sources.at(sourceIndex);
      const coupling = changetype<Coupling>(source.coupling);
      for (let index = 0; index < coupling.targetCount && coupling.point === point; index++) {
        const target = coupling.targets[index];
        if (target.tag !== element.tag || target.isPair !== (element.type === ElementType.Pair)) continue;
        if (point === CouplingPoint.Samples) {
          addScaled(element.samples(target.channel), source.samples(0), target.gains[0], this.outputLength);
        } else {
          coupling.addSpectrumTo(element.channels[target.channel].stream.spectrum, target.gains);
        }
      }
    }
  }

  /** Legal syntax can still overflow, and a NaN would stay in the filters for good. */
  private checkLevel(): Fault {
    const outputs = this.current.outputs;
    for (let index = 0; index < outputs.count; index++) {
      const element = outputs.at(index);
      const channelCount = element.hasParametricStereo ? 2 : element.channelCount;
      for (let channel = 0; channel < channelCount; channel++) {
        if (allWithin(element.samples(channel), OVERLOAD, this.outputLength)) continue;
        clearSignals(outputs);
        clearSignals(this.current.couplings);
        return Fault.Overload;
      }
    }
    return Fault.None;
  }
}

function clearSignals(elements: ElementList): void {
  for (let index = 0; index < elements.count; index++) elements.at(index).clearSignal();
}
