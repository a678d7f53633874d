import { layoutOrDefault } from '../../codec-core/channel-layout.js';
import { type Decoder, type PcmBlock, RUN_LIMITS } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import { type AudioShape, sameShape, shapeOf } from '../../codec-core/format.js';
import type { DecoderSetup, OutputSettings } from '../../codec-core/host.js';
import { checkLimit, LIMITS } from '../../codec-core/limits.js';
import { PacketFlags, type PacketUnpacker, type QueuedPacket, type QueuedRun } from '../../codec-core/packet-batch.js';
import { silentBlocks } from './blocks.js';
import { retireDecoder } from './idle-decoders.js';
import { decoderError } from './load-decoder.js';
import { atRate, type Trimmer } from './trimmer.js';

function checkShape({ sampleRate, channelCount }: AudioShape): void {
  if (!(sampleRate >= 1 && channelCount >= 1)) throw damaged('The packet has no sample rate or no channels');
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  checkLimit('channelCount', channelCount, 'The number of channels');
}

function heardAtSeconds({
  flags,
  position,
  frameCount,
  skipStart,
  skipEnd,
  sampleRate,
}: QueuedPacket): number | undefined {
  const isHeard = !(flags & (PacketFlags.preRoll | PacketFlags.discard)) && frameCount > skipStart + skipEnd;
  return isHeard ? Math.max((position + skipStart) / sampleRate, 0) : undefined;
}

/** Feeds one decoder, and fills in for the packets that it cannot decode so that the timeline holds. */
export class StreamDecoder {
  /** Whether nothing has ever gone wrong, so that another stream may have the decoder. */
  isSound = true;
  /** Whether a packet has decoded to any frames. */
  hasDecoded = false;
  private packet: QueuedPacket | undefined;
  private shape: AudioShape;
  /** Stays set if a later stage throws, which is no fault of the packet. */
  private isTaking = false;
  /** How many packets must yet decode by themselves before the next run. */
  private packetsToRun = 1;
  private lastFrameCount = 0;
  /** The position that the last packet claimed, and the one that the decoder was told. */
  private claimedPosition = -Infinity;
  private position = 0;

  constructor(
    private readonly decoder: Decoder,
    private readonly setup: DecoderSetup,
    private readonly trimmer: Trimmer,
    private readonly onFault: (message: string, seconds: number | undefined) => void,
  ) {
    const { sampleRate, channelCount, channelLayout } = setup.format;
    this.shape = { sampleRate, channelCount, channelLayout: layoutOrDefault(channelLayout, channelCount) };
  }

  /** Returns a promise only if the decoder does, since one for each packet would cost more than many a packet. */
  decode(packet: QueuedPacket): Promise<void> | undefined {
    this.packet = packet;
    try {
      if (packet.flags & PacketFlags.lost) this.conceal(packet);
      else if (packet.data.length === 0) return undefined;
      else {
        const work = this.decoder.decode(packet.data, this.take, this.positionOf(packet));
        if (work) return this.finishLater(packet, work);
        this.hasDecoded ||= this.trimmer.decodedFrames > 0;
        if (this.trimmer.decodedFrames > 0 && this.packetsToRun > 0) this.packetsToRun--;
      }
    } catch (thrown) {
      this.recover(packet, thrown);
    }
    this.endPacket(packet);
    return undefined;
  }

  /** The packets that `decodeRun` could take now. A run only carries on from a packet that has decoded. */
  nextRun(unpacker: PacketUnpacker, output: OutputSettings): QueuedRun | undefined {
    if (!this.decoder.decodeRun || this.packetsToRun > 0) return undefined;
    const { sampleRate, channelCount } = this.shape;
    const outputWidth = ((output.channelCount ?? channelCount) * (output.sampleRate ?? sampleRate)) / sampleRate;
    const run = unpacker.peekRun(RUN_LIMITS.samples / Math.max(channelCount, outputWidth));
    return run && run.whole.position > this.claimedPosition ? run : undefined;
  }

  /** Returns what to call with the packet after `run.doneCount`, if that has failed. */
  decodeRun(run: QueuedRun): ((packet: QueuedPacket) => void) | undefined {
    this.packet = run.whole;
    try {
      this.decoder.decodeRun?.(run, this.take);
      // A decoder that takes none is likely to go on that way.
      if (run.doneCount < run.packetCount) this.packetsToRun = run.doneCount > 0 ? 1 : RUN_LIMITS.packets;
      return undefined;
    } catch (thrown) {
      if (this.isTaking) throw thrown;
      return (packet) => {
        this.packet = packet;
        this.positionOf(packet);
        this.trimmer.decodedFrames = run.concealedFrames;
        this.recover(packet, thrown);
        this.endPacket(packet);
      };
    } finally {
      this.trimmer.endPacket(run.whole);
    }
  }

  async drain(): Promise<void> {
    if (!this.packet) return;
    const tail = { ...this.packet, skipStart: 0, skipEnd: 0, frameCount: 0 };
    this.packet = tail;
    await this.finishLater(tail, (async () => this.decoder.drain?.(this.take))());
  }

  async reset(): Promise<void> {
    if (!this.packet) return;
    this.packet = undefined;
    this.packetsToRun = 1;
    this.lastFrameCount = 0;
    this.claimedPosition = -Infinity;
    await this.decoder.reset();
  }

  close(): void {
    if (this.isSound) retireDecoder(this.decoder, this.setup);
    else this.decoder.close?.();
  }

  private readonly take = (block: PcmBlock): void => {
    if (!this.packet || block.frameCount === 0) return;
    if (!sameShape(block, this.shape)) {
      checkShape(block);
      this.shape = shapeOf(block);
    }
    this.isTaking = true;
    this.trimmer.write(this.packet, block);
    this.isTaking = false;
  };

  /** Callers who stamp no times still get noise that changes from packet to packet. */
  private positionOf({ position, addedFrames = 0 }: QueuedPacket): number {
    this.position =
      position > this.claimedPosition ? Math.round(position - addedFrames) : this.position + this.lastFrameCount;
    this.claimedPosition = position;
    return this.position;
  }

  private async finishLater(packet: QueuedPacket, work: Promise<void>): Promise<void> {
    try {
      await work;
      this.hasDecoded ||= this.trimmer.decodedFrames > 0;
    } catch (thrown) {
      this.recover(packet, thrown);
    }
    this.endPacket(packet);
  }

  private endPacket(packet: QueuedPacket): void {
    this.lastFrameCount = this.trimmer.decodedFrames || this.lastFrameCount;
    this.trimmer.endPacket(packet);
  }

  private recover(packet: QueuedPacket, thrown: unknown): void {
    this.isSound = false;
    const error = decoderError(thrown, this.setup.name);
    // Garbage can look like a feature that we lack, or like an outsize format. Believe that only of a clear start.
    const mayBeGarbage = this.hasDecoded || packet.flags & PacketFlags.decrypted;
    const isRefusal = error.code === 'UNSUPPORT' || (error.code === 'LIMIT_EXCEEDED' && !this.isTaking);
    if (error.code !== 'INPUT_DATA_ERROR' && !(isRefusal && mayBeGarbage)) throw error;
    this.onFault(error.message, heardAtSeconds(packet));
    this.conceal(packet);
  }

  private conceal(packet: QueuedPacket): void {
    this.packetsToRun = 1;
    const frameCount = Math.min(this.lengthOf(packet), Math.floor(LIMITS.packetSamples / this.shape.channelCount));
    const missingFrames = (): number => frameCount - this.trimmer.decodedFrames;
    if (missingFrames() > 0) {
      this.decoder.conceal?.(missingFrames(), (block) =>
        this.take({ ...block, frameCount: Math.max(Math.min(block.frameCount, missingFrames()), 0) }),
      );
    }
    for (const block of silentBlocks(this.shape, missingFrames())) this.take(block);
  }

  private lengthOf(packet: QueuedPacket): number {
    if (!Number.isNaN(packet.frameCount)) return atRate(packet, packet.frameCount, this.shape.sampleRate);
    return (packet.data.length > 0 ? this.decoder.countFrames?.(packet.data) : undefined) ?? this.lastFrameCount;
  }
}
