import { BitCursor } from '../../codec-core/bit-cursor.js';
import type { AudioSpecificConfig } from '../../codec-core/codecs/aac/config.js';
import { type AacLayout, parseProgramConfig } from '../../codec-core/codecs/aac/layout.js';
import type { PacketRun, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { damaged, unsupported } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { type AacKernel, FAULTS, SbrPresence } from './aac-kernel.js';
import { elementOf, type Routing, routeChannels } from './aac-routing.js';
import { decodeKernelRun } from './kernel-run.js';

const MAX_CHANNELS = 8;
const MAX_SAMPLE_RATE = 96_000;

export function checkChannelCount(channelCount: number): void {
  if (channelCount > MAX_CHANNELS) {
    throw unsupported(`AAC with ${channelCount} channels is not supported; the most is ${MAX_CHANNELS}`);
  }
}

function check(fault: number): void {
  if (fault !== 0) throw damaged(`The AAC packet ${FAULTS[fault]}`);
}

/** Decodes the raw data blocks of one config, and works out the shape of their output. It takes over the kernel. */
export class AacStream {
  /** The frames that each block gives. SBR doubles it, unless it is downsampled. */
  blockFrames: number;
  private hasSbr = false;
  private hasPs = false;
  /** Whether the block before had an SBR payload. */
  private sawSbr = false;
  private endedExactly = false;
  /** How many blocks the stream had before the first one decoded; undefined until then. */
  private firstBlockNumber: number | undefined;
  /** Decoded or concealed. */
  private blockCount = 0;
  private layout: AacLayout;
  private readonly trustsTags: boolean;
  /** Whether a lone element comes out as two channels. Once set it stays, so that the shape does not flap. */
  private isStereo: boolean;
  /** The elements that `routing` is for. */
  private elementIds: number[] = [];
  private routing: Routing | undefined;
  /** Views of the kernel's output, kept until the routing changes or the memory grows. */
  private pcm: PcmBlock | undefined;
  private packetArea = new Uint8Array(0);

  /** `format` is the caller's. It says nothing of a config that replaces another in mid-stream, and is then left out. */
  constructor(
    private readonly kernel: AacKernel,
    readonly config: AudioSpecificConfig,
    private readonly format: StreamFormat | undefined,
    private readonly firstPosition: number,
  ) {
    this.blockFrames = config.frameCount;
    this.layout = config.layout;
    this.trustsTags = config.channelConfig === 0;
    this.isStereo = config.ps === true || config.layout.channelCount === 2;
    kernel.open(config.coreSampleRate, config.coreFrameCount, this.trustsTags);
  }

  /** Decodes the block at the start of `bytes`, and returns its length. No two blocks should have one `position`. */
  decodeBlock(bytes: Uint8Array, output: PcmSink, position: number, isAlone = true): number {
    const { kernel } = this;
    this.refreshViews();
    if (bytes.length > this.packetArea.length) throw damaged(`The AAC packet is too long, at ${bytes.length} bytes`);
    this.packetArea.set(bytes);
    check(kernel.readBlock(bytes.length));
    if (isAlone) this.checkEnd(bytes);
    this.route(bytes);

    this.firstBlockNumber ??= this.blockNumberAt(position - this.firstPosition);
    if (!this.hasSbr) this.detectSbr(this.firstBlockNumber > 0);
    check(kernel.synthesize(position, this.firstBlockNumber + this.blockCount++));
    if (this.hasSbr && !this.hasPs && kernel.hasParametricStereo()) {
      this.hasPs = true;
      this.makeStereo();
    }
    output(this.output());
    return kernel.blockBytes();
  }

  /** `adtsHeader` is as the kernel's `Repeater` has it. */
  decodeRun(run: PacketRun, output: PcmSink, adtsHeader: number): void {
    const { kernel } = this;
    if (this.hasSbr || this.sawSbr || this.trustsTags || !this.endedExactly) return;
    const block = this.output();
    kernel.shapeRuns(block.channelCount, adtsHeader);
    for (const [channel, { byteOffset }] of block.channels.entries()) kernel.routeRunChannel(channel, byteOffset);
    const fault = decodeKernelRun(kernel, run, output, block);
    this.blockCount += run.doneCount + Math.sign(fault);
    check(fault);
  }

  conceal(frameCount: number, output: PcmSink): void {
    if (this.firstBlockNumber === undefined) return;
    for (let remaining = frameCount; remaining > 0; remaining -= this.blockFrames) {
      if (this.kernel.conceal(this.firstBlockNumber + this.blockCount++) !== 0) return;
      output({ ...this.output(), frameCount: Math.min(remaining, this.blockFrames) });
    }
  }

  /**
   * A damaged block often seems to end early. Leftover bytes count as damage only if the block before had
   * none, so that a stream that always has them still plays.
   */
  private checkEnd(bytes: Uint8Array): void {
    const wasExact = this.endedExactly;
    let end = this.kernel.blockBytes();
    while (end < bytes.length && bytes[end] === 0) end++;
    this.endedExactly = end === bytes.length;
    if (wasExact && !this.endedExactly) throw damaged('The AAC packet has data after its end');
  }

  /** Positions count frames at the format's rate, which with SBR can be twice that of the core. */
  private blockNumberAt(position: number): number {
    if (!this.format || position <= 0) return 0;
    const { coreFrameCount, coreSampleRate } = this.config;
    return Math.round((position * coreSampleRate) / this.format.sampleRate / coreFrameCount);
  }

  /**
   * Where the config does not say, a payload in the first block turns SBR on. Later it takes two blocks in a row, since
   * damage can look like one.
   */
  private detectSbr(joinedLate: boolean): void {
    const { config, kernel } = this;
    const presence = kernel.sbrPresence();
    const isFirst = this.blockCount === 0;
    const isFound = presence !== SbrPresence.none && (isFirst || this.sawSbr);
    this.sawSbr = presence !== SbrPresence.none;
    if (!(config.sbr ?? isFound)) return;

    const { sampleRate, coreSampleRate } = config;
    const doubles = config.sbr ? sampleRate > coreSampleRate : 2 * coreSampleRate <= MAX_SAMPLE_RATE;
    // Some muxers declare HEv2's output channels, not its core's.
    kernel.enableSbr(!doubles, config.ps !== false || config.channelConfig === 2, joinedLate);
    this.hasSbr = true;
    this.blockFrames = config.coreFrameCount * (doubles ? 2 : 1);
    this.pcm = undefined;

    // Parametric stereo cannot be seen before the first header. A stream that opens without one loses nothing by
    // coming out as stereo; after a seek, the caller's format is the better guide.
    const opensBlind = presence !== SbrPresence.header && !(isFirst && joinedLate);
    if (config.ps === undefined && (opensBlind || this.format?.channelCount === 2)) this.makeStereo();
  }

  private makeStereo(): void {
    this.isStereo = true;
    this.routing = routeChannels(this.layout, this.elementIds.map(elementOf), this.trustsTags, true);
    this.pcm = undefined;
  }

  /** Changes nothing unless the block just read fits its layout. */
  private route(bytes: Uint8Array): void {
    const { kernel } = this;
    const programConfigBit = this.trustsTags ? kernel.programConfigBit() : -1;
    if (programConfigBit >= 0 || !this.hasSameElements()) this.reroute(bytes, programConfigBit);
  }

  private reroute(bytes: Uint8Array, programConfigBit: number): void {
    const { kernel } = this;
    const layout = programConfigBit < 0 ? this.layout : readLayout(bytes, programConfigBit);
    const elementIds = Array.from({ length: kernel.elementCount() }, (_, index) => kernel.elementId(index));
    const elements = elementIds.map(elementOf);
    const isStereo = this.isStereo || (elements.length === 1 && elements[0].type === 'cpe');
    const routing = routeChannels(layout, elements, this.trustsTags, isStereo);
    if (!routing) throw damaged(`The AAC packet does not hold the ${layout.channelCount} channels of its stream`);
    this.layout = layout;
    this.elementIds = elementIds;
    this.isStereo = isStereo;
    this.routing = routing;
    this.pcm = undefined;
  }

  private hasSameElements(): boolean {
    const { kernel, elementIds } = this;
    if (elementIds.length !== kernel.elementCount()) return false;
    for (let index = 0; index < elementIds.length; index++)
      if (elementIds[index] !== kernel.elementId(index)) return false;
    return true;
  }

  /** Growing the kernel's memory empties every view of it. */
  private refreshViews(): void {
    if (this.packetArea.length > 0) return;
    const { kernel } = this;
    this.packetArea = new Uint8Array(kernel.memory.buffer, kernel.packetAddress(), kernel.packetCapacity());
    this.pcm = undefined;
  }

  private output(): PcmBlock {
    this.refreshViews();
    this.pcm ??= this.viewOutput();
    return this.pcm;
  }

  private viewOutput(): PcmBlock {
    const { kernel, blockFrames: frameCount, config } = this;
    const { sources, channelLayout } = this.routing as Routing;
    const channels = sources.map((source) =>
      source
        ? new Float32Array(kernel.memory.buffer, kernel.samplesAddress(source.elementIndex, source.channel), frameCount)
        : new Float32Array(frameCount),
    );
    const sampleRate = (config.coreSampleRate * frameCount) / config.coreFrameCount;
    return { sampleRate, channelCount: channels.length, channelLayout, frameCount, channels, isFinite: true };
  }
}

function readLayout(block: Uint8Array, bitOffset: number): AacLayout {
  const bits = new BitCursor(block, 'The AAC program config element');
  bits.skip(bitOffset);
  const layout = parseProgramConfig(bits);
  if (layout.channelCount > MAX_CHANNELS) throw damaged('The AAC packet lists more channels than it can hold');
  return layout;
}
