// The raw data block: a run of elements that together make one frame.
import { Bits } from '../common/bits';
import { allocate } from '../common/heap';
import { Span } from '../common/span';
import { Element, ElementType } from './element';
import { Fault } from './fault';
import { skipDataElement, skipProgramConfig } from './syntax/ancillary';
import { StreamSyntax } from './syntax/channel-stream';

const MAX_CHANNELS = 8;
const TAG_COUNT = 16;
const AUDIO_ELEMENT_TYPES = 4;
const SBR_FILL = 13;
const SBR_FILL_WITH_CRC = 14;
const SBR_CRC_BITS = 10;

/** The most that a block's SBR payloads offer. Without a header, in this block or an earlier one, they are unreadable. */
export enum SbrPresence {
  None,
  Payload,
  Header,
}

@unmanaged
export class ElementList {
  count: i32 = 0;
  private elements: Span<Element> = allocate<Element>(TAG_COUNT);

  @inline
  at(index: i32): Element {
    return this.elements[index];
  }

  push(element: Element): void {
    this.elements[this.count++] = element;
  }

  equals(other: ElementList): bool {
    for (let index = 0; index < this.count; index++) if (this.elements[index] !== other.elements[index]) return false;
    return this.count === other.count;
  }

  includes(element: Element): bool {
    for (let index = 0; index < this.count; index++) if (this.elements[index] === element) return true;
    return false;
  }
}

/** What one block holds. */
@unmanaged
export class Block {
  /** The elements that are heard, in stream order. */
  outputs: ElementList = new ElementList();
  couplings: ElementList = new ElementList();
  channelCount: i32 = 0;
  /** Where the fields of a program config element begin, or -1 if it has none. */
  programConfigBit: i32 = -1;
  sbr: SbrPresence = SbrPresence.None;

  clear(): void {
    this.outputs.count = 0;
    this.couplings.count = 0;
    this.channelCount = 0;
    this.programConfigBit = -1;
    this.sbr = SbrPresence.None;
  }
}

@unmanaged
export class RawBlockParser {
  /** Made on first sight, by type and instance. */
  private elements: Span<Element | null> = allocate<Element | null>(AUDIO_ELEMENT_TYPES * TAG_COUNT);
  /** The element that an SBR payload would belong to. */
  private latest: Element | null = null;

  /** Unless `trustsTags`, elements go by their order: without a program config element, encoders get tags wrong. */
  constructor(
    private syntax: StreamSyntax,
    private trustsTags: bool,
  ) {}

  read(block: Block): Fault {
    block.clear();
    this.latest = null;
    for (let type = Bits.read(3); type !== ElementType.End; type = Bits.read(3)) {
      const fault = this.readElement(type, block);
      // Past the end, any other fault is an accident.
      if (Bits.overran) return Fault.CutShort;
      if (fault) return fault;
    }
    if (Bits.overran) return Fault.CutShort;
    Bits.alignToByte();
    return block.channelCount > 0 ? Fault.None : Fault.BadElements;
  }

  private readElement(type: ElementType, block: Block): Fault {
    if (type <= ElementType.LowFrequency) return this.readAudioElement(type, block);
    if (type === ElementType.Data) {
      skipDataElement();
    } else if (type === ElementType.ProgramConfig) {
      block.programConfigBit = Bits.position;
      skipProgramConfig();
    } else {
      this.readFill(block);
    }
    return Fault.None;
  }

  private readAudioElement(type: ElementType, block: Block): Fault {
    const tag = Bits.read(4);
    const isCoupling = type === ElementType.Coupling;
    if (!isCoupling) block.channelCount += type === ElementType.Pair ? 2 : 1;
    if (block.channelCount > MAX_CHANNELS) return Fault.BadElements;
    const list = isCoupling ? block.couplings : block.outputs;
    // Some encoders mix up the two types of single channel.
    const kind = type === ElementType.LowFrequency && !this.trustsTags ? ElementType.Single : type;
    const element = this.firstUnused(kind, this.trustsTags || isCoupling ? tag : 0, list);
    if (!element) return Fault.BadElements;
    element.type = type;
    element.tag = tag;
    list.push(element);
    this.latest = type === ElementType.LowFrequency ? null : element;
    return element.read();
  }

  private firstUnused(type: ElementType, firstInstance: i32, used: ElementList): Element | null {
    const instances = this.elements.from(type * TAG_COUNT);
    for (let instance = firstInstance; instance < TAG_COUNT; instance++) {
      const known = instances[instance];
      if (known && used.includes(known)) continue;
      if (!known) instances[instance] = new Element(type, this.syntax);
      return instances[instance];
    }
    return null;
  }

  private readFill(block: Block): void {
    let byteCount = Bits.read(4);
    if (byteCount === 15) byteCount += Bits.read(8) - 1;
    const endBit = Bits.position + 8 * byteCount;
    const type = byteCount > 0 ? Bits.read(4) : 0;
    const element = this.latest;
    if (element && (type === SBR_FILL || type === SBR_FILL_WITH_CRC)) {
      if (type === SBR_FILL_WITH_CRC) Bits.skip(SBR_CRC_BITS);
      element.sbrStartBit = Bits.position;
      element.sbrEndBit = endBit;
      block.sbr = max(block.sbr, Bits.flag() ? SbrPresence.Header : SbrPresence.Payload);
      this.latest = null;
    }
    Bits.position = endBit;
  }
}
