import { NO_BYTES } from '../../codec-core/bytes.js';
import { vorbisChannelOrder } from '../../codec-core/channel-layout.js';
import {
  isVorbisSetup,
  parseVorbisIdentification,
  splitVorbisHeaders,
  VORBIS_SIGNATURE_BYTES,
} from '../../codec-core/codecs/vorbis/headers.js';
import type { Decoder, PacketRun, PcmSink } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { checkLimit, LIMITS } from '../../codec-core/limits.js';
import { decodeKernelRun } from './kernel-run.js';
import { FAULTS, loadVorbisKernel, NOT_AUDIO, SETUP_FAULTS, type VorbisKernel } from './vorbis-kernel.js';

export function createDecoder(format: StreamFormat): Decoder {
  const { codecConfig, identificationHeader = NO_BYTES, setupHeader = NO_BYTES } = format;
  const { identification, setup } = codecConfig
    ? splitVorbisHeaders(codecConfig)
    : { identification: identificationHeader, setup: setupHeader };
  return new VorbisDecoder(loadVorbisKernel(), identification, setup);
}

class VorbisDecoder implements Decoder {
  private readonly block;
  private readonly sourceChannels: readonly number[];
  private readonly maxPacketFrames: number;
  private input: Uint8Array = NO_BYTES;
  private inputAddress = 0;
  private lastFrameCount: number | undefined;

  constructor(
    private readonly kernel: VorbisKernel,
    identification: Uint8Array,
    setup: Uint8Array,
  ) {
    const { sampleRate, channelCount, shortBlockFrames, longBlockFrames } = parseVorbisIdentification(identification);
    const { layout, sourceChannels } = vorbisChannelOrder(channelCount);
    this.block = {
      sampleRate,
      channelCount,
      channelLayout: layout,
      frameCount: 0,
      channels: [] as Float32Array[],
      isFinite: true,
    };
    this.sourceChannels = sourceChannels;
    this.maxPacketFrames = longBlockFrames / 2;
    this.open(setup, shortBlockFrames, longBlockFrames);
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    if (packet.length > this.input.length) {
      this.takeInput(2 * packet.length);
      this.viewPlanes();
    }
    this.input.set(packet);
    const fault = this.kernel.decode(this.inputAddress, packet.length);
    this.deliver(output);
    this.lastFrameCount = fault === NOT_AUDIO ? undefined : this.block.frameCount;
    if (fault) throw damaged(`A Vorbis packet ${FAULTS[fault]}`);
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    const fault = decodeKernelRun(this.kernel, run, output, this.block, this.sourceChannels);
    if (!fault) return;
    run.concealedFrames = this.kernel.lastPacketFrames();
    throw damaged(`A Vorbis packet ${FAULTS[fault]}`);
  }

  conceal(frameCount: number, output: PcmSink): void {
    this.kernel.conceal(frameCount);
    this.deliver(output);
  }

  /** A packet's length depends on the one before, so this holds only for the packet that was last decoded. */
  countFrames(): number | undefined {
    return this.lastFrameCount;
  }

  reset(): void {
    this.kernel.reset();
    this.lastFrameCount = undefined;
  }

  private open(setup: Uint8Array, shortBlockFrames: number, longBlockFrames: number): void {
    if (!isVorbisSetup(setup)) throw damaged('The Vorbis setup header is missing');
    checkLimit('headerBytes', setup.length, 'The size of the Vorbis setup header');
    const { kernel } = this;
    const fields = setup.subarray(VORBIS_SIGNATURE_BYTES);
    this.takeInput(fields.length);
    this.input.set(fields);
    const fault = kernel.open(
      this.inputAddress,
      fields.length,
      this.block.channelCount,
      shortBlockFrames,
      longBlockFrames,
      LIMITS.codebookBytes,
    );
    checkLimit('codebookBytes', kernel.codebookBytes(), 'The least memory that the Vorbis codebooks need');
    if (fault) throw damaged(`The Vorbis setup header ${SETUP_FAULTS[fault]}`);
    // Opening has grown the memory, which empties every view of it. Packets go where the header was.
    this.input = new Uint8Array(kernel.memory.buffer, this.inputAddress, fields.length);
    this.viewPlanes();
  }

  private takeInput(byteCount: number): void {
    this.inputAddress = this.kernel.takeInput(byteCount);
    this.input = new Uint8Array(this.kernel.memory.buffer, this.inputAddress, byteCount);
  }

  private viewPlanes(): void {
    const { kernel } = this;
    this.block.channels = this.sourceChannels.map(
      (channel) => new Float32Array(kernel.memory.buffer, kernel.planeAddress(channel), this.maxPacketFrames),
    );
  }

  private deliver(output: PcmSink): void {
    this.block.frameCount = this.kernel.frameCount();
    if (this.block.frameCount > 0) output(this.block);
  }
}
