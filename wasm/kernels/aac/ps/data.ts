import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span } from '../../common/span';
import { readEscapedCount } from '../syntax/escaped-count';
import * as lists from '../tables/ps-codes';
import { FEW_PARAMETERS, MANY_PARAMETERS } from './bands';
import { MAX_ENVELOPES, Parameter, ParameterCode } from './parameter';

export const MAX_COARSE_IID = 7;
export const MAX_FINE_IID = 15;
export const MAX_ICC = 7;
/** The modes are three resolutions, and the same three again with the alternative grid or mixing. */
const RESOLUTIONS = 3;
const PHASE_EXTENSION = 0;

function resolutionOf(mode: i32): i32 {
  return mode % RESOLUTIONS === 2 ? MANY_PARAMETERS : 10 << (mode % RESOLUTIONS);
}

/** Reads parametric stereo data, and keeps what it has said. */
@unmanaged
export class PsData {
  /** From a header on, until the data is faulty. */
  isActive: bool = false;
  /** The differences in level, the correlation, the differences in phase and the overall phase. */
  iid: Parameter = new Parameter(false);
  icc: Parameter = new Parameter(false);
  ipd: Parameter = new Parameter(true);
  opd: Parameter = new Parameter(true);
  hasFineIid: bool = false;
  /** The standard's mixing procedure Rb, in place of Ra. */
  mixesByPrincipalAxis: bool = false;
  hasPhase: bool = false;
  parameterCount: i32 = FEW_PARAMETERS;
  envelopeCount: i32 = 0;
  /** The slot after each envelope. */
  envelopeEnds: Span<i32> = allocate<i32>(MAX_ENVELOPES);

  private hasIid: bool = false;
  private hasIcc: bool = false;
  private hasExtensions: bool = false;
  private coarseIidCode: ParameterCode = new ParameterCode(lists.IID_COARSE_FREQUENCY, lists.IID_COARSE_TIME);
  private fineIidCode: ParameterCode = new ParameterCode(lists.IID_FINE_FREQUENCY, lists.IID_FINE_TIME);
  private iccCode: ParameterCode = new ParameterCode(lists.ICC_FREQUENCY, lists.ICC_TIME);
  private ipdCode: ParameterCode = new ParameterCode(lists.IPD_FREQUENCY, lists.IPD_TIME);
  private opdCode: ParameterCode = new ParameterCode(lists.OPD_FREQUENCY, lists.OPD_TIME);

  constructor(private slotCount: i32) {}

  read(endBit: i32): void {
    const hasHeader = Bits.flag();
    if (!hasHeader && !this.isActive) return;
    this.isActive = (!hasHeader || this.readHeader()) && this.readEnvelopes(endBit) && Bits.position <= endBit;
    if (!this.isActive) {
      this.envelopeCount = 0;
      this.iid.clear();
      this.icc.clear();
      this.clearPhases();
    } else if (this.hasIid || this.hasIcc) {
      const resolution = max(this.hasIid ? this.iid.resolution : 0, this.hasIcc ? this.icc.resolution : 0);
      this.parameterCount = max(resolution, FEW_PARAMETERS);
    }
  }

  /** Closes a frame. Unless the next one brings data, it holds the latest values. */
  endFrame(): void {
    if (this.envelopeCount === 0) return;
    this.copyEnvelope(-1, this.envelopeCount - 1);
    this.envelopeCount = 0;
    this.fillFrame();
  }

  private readHeader(): bool {
    this.hasIid = Bits.flag();
    if (this.hasIid) {
      const mode = Bits.read(3);
      if (mode >= 2 * RESOLUTIONS) return false;
      this.hasFineIid = mode >= RESOLUTIONS;
      this.iid.resolution = this.ipd.resolution = this.opd.resolution = resolutionOf(mode);
    }
    this.hasIcc = Bits.flag();
    if (this.hasIcc) {
      const mode = Bits.read(3);
      if (mode >= 2 * RESOLUTIONS) return false;
      this.mixesByPrincipalAxis = mode >= RESOLUTIONS;
      this.icc.resolution = resolutionOf(mode);
    }
    this.hasExtensions = Bits.flag();
    return true;
  }

  private readEnvelopes(endBit: i32): bool {
    if (!this.readBorders()) return false;
    const iidCode = this.hasFineIid ? this.fineIidCode : this.coarseIidCode;
    if (this.hasIid) for (let envelope = 0; envelope < this.envelopeCount; envelope++) this.iid.read(envelope, iidCode);
    else this.iid.clear();
    if (this.hasIcc)
      for (let envelope = 0; envelope < this.envelopeCount; envelope++) this.icc.read(envelope, this.iccCode);
    else this.icc.clear();
    this.hasPhase = false;
    if (this.hasExtensions && !this.readExtensions(endBit)) return false;
    if (!this.hasPhase) this.clearPhases();

    this.fillFrame();
    const maxIid = this.hasFineIid ? MAX_FINE_IID : MAX_COARSE_IID;
    return this.iid.isWithin(this.envelopeCount, -maxIid, maxIid) && this.icc.isWithin(this.envelopeCount, 0, MAX_ICC);
  }

  private readBorders(): bool {
    const isVariable = Bits.flag();
    const code = Bits.read(2);
    const count = isVariable ? code + 1 : (1 << code) >> 1;
    this.envelopeCount = count;
    for (let envelope = 0, previous = 0; envelope < count; envelope++) {
      const end = isVariable ? Bits.read(5) + 1 : ((envelope + 1) * this.slotCount) / count;
      if (end < previous || end > this.slotCount) return false;
      this.envelopeEnds[envelope] = previous = end;
    }
    return true;
  }

  private readExtensions(dataEndBit: i32): bool {
    const byteCount = readEscapedCount(4);
    const endBit = Bits.position + 8 * byteCount;
    if (endBit > dataEndBit) return false;
    this.hasPhase = byteCount > 0 && Bits.read(2) === PHASE_EXTENSION && Bits.flag();
    for (let envelope = 0; envelope < this.envelopeCount && this.hasPhase; envelope++) {
      this.ipd.read(envelope, this.ipdCode);
      this.opd.read(envelope, this.opdCode);
    }
    if (Bits.position > endBit) return false;
    Bits.position = endBit;
    return true;
  }

  /** Repeats the latest values up to the end of the frame, if the envelopes stop short of it. */
  private fillFrame(): void {
    const count = this.envelopeCount;
    if (count > 0 && this.envelopeEnds[count - 1] === this.slotCount) return;
    this.copyEnvelope(count, count - 1);
    this.envelopeEnds[this.envelopeCount++] = this.slotCount;
  }

  private copyEnvelope(target: i32, source: i32): void {
    this.iid.copyEnvelope(target, source);
    this.icc.copyEnvelope(target, source);
    this.ipd.copyEnvelope(target, source);
    this.opd.copyEnvelope(target, source);
  }

  private clearPhases(): void {
    this.ipd.clear();
    this.opd.clear();
  }
}
