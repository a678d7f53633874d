import type { FrameFormat, FrameSyntax, StreamExtent } from '../../../codec-core/codecs/frame-syntax.js';
import { DecantError } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { Packet, ReadOptions, Warning } from '../../container.js';
import { gapWarning } from '../timeline.js';
import type { ClockState } from './carrier.js';
import type { StreamStart } from './detect.js';
import { JoinedFilesTimeline } from './joined-files.js';
import { LossMeter } from './loss-meter.js';

/** Tiny frames must not make a hole into millions of stand-ins. */
const MIN_STAND_IN_SECONDS = 0.02;

/** Where an assembler's results go. */
export interface AssemblerOutput {
  addPacket(packet: Packet): void;
  addWarning(warning: Warning): void;
}

/** Puts a stream's frames on the timeline, with stand-ins for those that were lost. */
export class Assembler {
  readonly timeline: JoinedFilesTimeline;
  readonly losses = new LossMeter();
  readonly clock: ClockState = { dueSeconds: Number.NaN, setSeconds: Number.NaN };
  /** Without one, frames are only counted, as when a seek scans ahead. */
  output: AssemblerOutput | undefined;
  onTags: ReadOptions['onTags'];
  /** The carrier has lost bytes since the last frame. */
  hasBreak = false;
  /** The one that read the timeline's format, which means nothing to another. */
  formatSyntax: FrameSyntax;
  private followsTag = false;

  constructor(start: StreamStart, gapless: boolean) {
    this.formatSyntax = start.framing;
    this.timeline = new JoinedFilesTimeline(start.format, gapless);
  }

  /** Whether frames may be missing before the next one. */
  get expectsLoss(): boolean {
    return this.hasBreak || this.losses.junkBytes > 0;
  }

  get frameSeconds(): number {
    return this.timeline.format.frameCount / this.timeline.sampleRate;
  }

  addTag(): void {
    this.dropJunk();
    this.followsTag = true;
  }

  addInfoFrame(syntax: FrameSyntax, extent: StreamExtent, format: FrameFormat | undefined): void {
    this.dropJunk();
    this.warnIfShort();
    this.expect(syntax, format);
    this.timeline.beginFile(extent);
    this.losses.meanFrameBytes = 0;
    this.losses.isVariable = 0;
    this.followsTag = true;
  }

  /** Accounts for what lies between the last frame and the next. `measuredCount` is the clock's number of lost frames. */
  closeGap(nextFrameBytes: number, measuredCount: number | undefined): void {
    const { losses, timeline } = this;
    if (this.followsTag && losses.hasOnlyPadding) losses.clearJunk();
    const guessedCount = (): number => (losses.junkBytes > 0 ? losses.countLostFrames(nextFrameBytes) : 0);
    const lostCount = Math.min(measuredCount ?? guessedCount(), Math.floor(LIMITS.gapSeconds / this.frameSeconds));
    const isGap = !this.expectsLoss;
    if (lostCount > 0 && isGap)
      this.output?.addWarning(gapWarning(lostCount * this.frameSeconds, timeline.keptSeconds));
    else if (lostCount > 0) {
      this.warn('DAMAGED_CONTAINER', `${Math.round(1000 * lostCount * this.frameSeconds)} ms of audio are lost`);
      losses.clearJunk();
    }
    this.dropJunk();
    this.addLostFrames(lostCount, isGap);
    if (measuredCount === undefined) this.clock.dueSeconds += lostCount * this.frameSeconds;
    this.hasBreak = false;
  }

  /** Undefined for a frame whose config is damaged. */
  formatOf(syntax: FrameSyntax, bytes: Uint8Array, byteOffset: number): FrameFormat | undefined {
    try {
      return syntax.readFormat(bytes, byteOffset, syntax === this.formatSyntax ? this.timeline.format : undefined);
    } catch (error) {
      return ignoreBadData(error);
    }
  }

  addFrame(syntax: FrameSyntax, bytes: Uint8Array, byteOffset: number, frameBytes: number): void {
    const { timeline, output } = this;
    const format = this.formatOf(syntax, bytes, byteOffset);
    const trim = timeline.trims ? format?.trim : undefined;
    this.expect(syntax, format);
    this.clock.dueSeconds += this.frameSeconds;
    this.followsTag = false;
    if (!output) {
      timeline.position += timeline.format.frameCount - (trim ? trim.start + trim.end : 0);
      return;
    }
    const frame = bytes.subarray(byteOffset, byteOffset + frameBytes);
    if (format && !syntax.unwrap) {
      output.addPacket(timeline.place(frame, format.frameCount));
      return;
    }
    const units = format && unwrap(syntax, frame, format);
    if (units) {
      const frameCount = format.frameCount / units.length;
      for (const unit of units) output.addPacket(timeline.place(unit, frameCount, undefined, trim?.start, trim?.end));
    } else {
      this.warn('DAMAGED_CONTAINER', 'A frame cannot be taken apart');
      this.addLostFrames(1);
    }
  }

  /** `carrierIsCut` says that the container around the stream ended too early. */
  finish(carrierIsCut: boolean): void {
    if (this.losses.hasCutFrame || carrierIsCut) {
      this.warn('TRUNCATED', 'The input ends in the middle of a packet');
    } else {
      this.dropJunk();
      this.warnIfShort();
    }
  }

  warn(code: Warning['code'], message: string): void {
    this.output?.addWarning({ code, message, time: this.timeline.keptSeconds });
  }

  private expect(syntax: FrameSyntax, format: FrameFormat | undefined): void {
    if (format) this.formatSyntax = syntax;
    this.timeline.expect(format ?? this.timeline.format);
  }

  private addLostFrames(count: number, isGap = false): void {
    const { timeline } = this;
    const { frameCount, granuleFrames, sampleRate } = timeline.format;
    const standInFrames = Math.max(frameCount, granuleFrames ? Math.round(MIN_STAND_IN_SECONDS * sampleRate) : 0);
    for (let left = Math.round(count * frameCount); left > 0; left -= standInFrames) {
      timeline.expect(timeline.format);
      const packet = timeline.placeLost(Math.min(left, standInFrames), isGap);
      this.output?.addPacket(packet);
    }
  }

  /** For junk that stands for no audio. */
  private dropJunk(): void {
    const { losses } = this;
    if (losses.hasCutFrame) this.warn('TRUNCATED', 'A packet is cut short');
    else if (!losses.hasOnlyPadding) this.warn('DAMAGED_CONTAINER', `${losses.junkBytes} bytes are not audio`);
    losses.clearJunk();
  }

  private warnIfShort(): void {
    const { missingFrames, sampleRate } = this.timeline;
    if (missingFrames === 0) return;
    this.warn('TRUNCATED', `The audio ends ${(missingFrames / sampleRate).toFixed(3)} s earlier than its header says`);
  }
}

function unwrap(syntax: FrameSyntax, frame: Uint8Array, format: FrameFormat): Uint8Array[] | undefined {
  try {
    return syntax.unwrap?.(frame, format);
  } catch (error) {
    return ignoreBadData(error);
  }
}

function ignoreBadData(error: unknown): undefined {
  if (error instanceof DecantError) return undefined;
  throw error;
}
