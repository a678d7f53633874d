import { BitCursor } from '../../codec-core/bit-cursor.js';
import type { AudioSpecificConfig } from '../../codec-core/codecs/aac.js';
import { type AacLayout, parseProgramConfig } from '../../codec-core/codecs/aac-layout.js';
import type { PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { damaged, unsupported } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { type AacKernel, FAULTS } from './aac-kernel.js';
import { elementOf, type Routing, routeChannels } from './aac-routing.js';

const MAX_CHANNELS = 8;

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

  constructor(
    private readonly kernel: AacKernel,
    readonly config: AudioSpecificConfig,
    private readonly format: StreamFormat,
  ) {
    this.layout = config.layout;
    this.trustsTags = config.channelConfig === 0;
    this.isStereo = config.ps === true || config.layout.channelCount === 2;
    kernel.open(config.coreSampleRate, config.coreFrameCount, this.trustsTags);
  }

  /** The frames that each block gives. */
  get blockFrames(): number {
    return this.config.coreFrameCount;
  }

  /** Decodes the block at the start of `bytes`, the `index`th of the packet at `position`, and returns its length. */
  decodeBlock(bytes: Uint8Array, output: PcmSink, position: number, index: number): number {
    const { kernel } = this;
    this.refreshViews();
    if (bytes.length > this.packetArea.length) throw damaged(`The AAC packet is too long, at ${bytes.length} bytes`);
    this.packetArea.set(bytes);
    check(kernel.readBlock(bytes.length));
    this.route(bytes);
    check(kernel.synthesize(this.blockNumber(position) + index));
    output(this.output());
    return kernel.blockBytes();
  }

  conceal(frameCount: number, output: PcmSink): void {
    if (!this.routing) return;
    for (let remaining = frameCount; remaining > 0 && this.kernel.conceal() === 0; remaining -= this.blockFrames) {
      output({ ...this.output(), frameCount: Math.min(remaining, this.blockFrames) });
    }
  }

  /** Counts from the block at position 0. Positions are at the format's rate, which need not be the core's. */
  private blockNumber(position: number): number {
    const { coreFrameCount, coreSampleRate } = this.config;
    return Math.round((position * coreSampleRate) / this.format.sampleRate / coreFrameCount);
  }

  /** Changes nothing unless the block just read fits its layout. */
  private route(bytes: Uint8Array): void {
    const { kernel } = this;
    const programConfigBit = this.trustsTags ? kernel.programConfigBit() : -1;
    if (programConfigBit < 0 && this.hasSameElements()) return;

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
    return (
      elementIds.length === kernel.elementCount() && elementIds.every((id, index) => id === kernel.elementId(index))
    );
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
    if (this.pcm) return this.pcm;
    const { kernel, blockFrames: frameCount, config } = this;
    const { sources, channelLayout } = this.routing as Routing;
    const channels = sources.map((source) =>
      source
        ? new Float32Array(kernel.memory.buffer, kernel.samplesAddress(source.elementIndex, source.channel), frameCount)
        : new Float32Array(frameCount),
    );
    const sampleRate = (config.coreSampleRate * frameCount) / config.coreFrameCount;
    this.pcm = { sampleRate, channelCount: channels.length, channelLayout, frameCount, channels };
    return this.pcm;
  }
}

function readLayout(block: Uint8Array, bitOffset: number): AacLayout {
  const bits = new BitCursor(block, 'The AAC program config element');
  bits.skip(bitOffset);
  const layout = parseProgramConfig(bits);
  if (layout.channelCount > MAX_CHANNELS) throw damaged('The AAC packet lists more channels than it can hold');
  return layout;
}
