// Audio packets (4.3).
import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { Planes } from '../common/planes';
import { allWithin } from '../common/simd';
import { Floats, Span } from '../common/span';
import { Channel } from './channel';
import { Fault } from './fault';
import { BlockSize, lappedFrames, overlap } from './filterbank';
import { ilog } from './ilog';
import { Setup } from './setup';
import { SpectrumReader } from './spectra';

/** In units of full scale: far above any audio, and far enough below the largest float that no later stage overflows. */
const OVERLOAD: f32 = 2.5e14;
const WINDOW_FLAG_BITS = 2;

@final
@unmanaged
export class Decoder {
  private channels: Span<Channel>;
  private spectra: SpectrumReader;
  private short: BlockSize;
  private long: BlockSize;
  /** Null until there has been a block. */
  private previousSize: BlockSize | null = null;
  private previousWasOverloaded: bool = false;

  constructor(private setup: Setup) {
    const channels = allocate<Channel>(setup.channelCount);
    for (let index = 0; index < setup.channelCount; index++) channels[index] = new Channel(setup.longLines);
    this.channels = channels;
    this.spectra = new SpectrumReader(channels, setup.channelCount, setup.longLines);
    this.short = new BlockSize(setup.shortLines);
    this.long = new BlockSize(setup.longLines);
  }

  reset(): void {
    this.previousSize = null;
    this.previousWasOverloaded = false;
  }

  /**
   * Appends the packet's frames to `planes`, in the stream's channel order. They need room for half a long block.
   * A packet that is `NotAudio` changes nothing. With any other fault the packet's length is known, and its frames
   * are appended already concealed.
   */
  decodePacket(packet: usize, byteCount: i32, planes: Planes): Fault {
    // Encoders write empty packets to fill time, and decoders are to pass over them.
    if (byteCount === 0) return Fault.None;
    // 4.3.1
    LowBits.open(packet, byteCount);
    if (LowBits.flag()) return Fault.NotAudio;
    const modes = this.setup.modes;
    const mode = modes.find(LowBits.read(ilog(modes.count - 1)));
    if (!mode) return Fault.NotAudio;
    const isCutShort = mode.isLong && !LowBits.skip(WINDOW_FLAG_BITS);
    const size = mode.isLong ? this.long : this.short;

    this.spectra.read(mode, size.lineCount);
    const isOverloaded = !this.transform(size);
    if (isOverloaded) this.silenceBlocks(size);
    this.appendBlocks(size, planes);

    // A block is heard in the frames of two packets.
    const lacksBlock = isOverloaded || this.previousWasOverloaded;
    this.previousWasOverloaded = isOverloaded;
    if (isCutShort) return Fault.CutShort;
    return lacksBlock ? Fault.Overload : Fault.None;
  }

  /**
   * Appends the start of `frameCount` frames that stand in for lost ones: the last block, dying away. The rest are
   * silence, and left to the caller. The next block then rises with its own window. It yields as many frames as if
   * nothing were missing before it, which is how the demuxers count.
   */
  conceal(frameCount: i32, planes: Planes): void {
    const size = this.previousSize;
    if (!size) return;
    const start = planes.frameCount;
    this.silenceBlocks(size);
    this.appendBlocks(size, planes);
    this.previousWasOverloaded = false;
    if (frameCount >= size.lineCount) return;
    planes.frameCount = start + frameCount;
    for (let index = 0; index < this.setup.channelCount; index++) fadeOut(planes.plane(index).from(start), frameCount);
  }

  /** False if a block is impossibly loud. Legal syntax can overflow, and so can floor 0 after damage. */
  private transform(size: BlockSize): bool {
    for (let index = 0; index < this.setup.channelCount; index++) {
      const channel = this.channels[index];
      if (channel.hasFloor) {
        size.dct.runMirrored(channel.block, channel.block);
        if (!allWithin(channel.block, OVERLOAD, size.lineCount)) return false;
      } else {
        channel.block.clear(size.lineCount);
      }
    }
    return true;
  }

  private silenceBlocks(size: BlockSize): void {
    for (let index = 0; index < this.setup.channelCount; index++) this.channels[index].block.clear(size.lineCount);
  }

  /** The first block yields nothing. */
  private appendBlocks(size: BlockSize, planes: Planes): void {
    const previousSize = this.previousSize;
    for (let index = 0; index < this.setup.channelCount; index++) {
      const channel = this.channels[index];
      const block = channel.block;
      if (previousSize) overlap(channel.previousBlock, previousSize, block, size, planes.end(index));
      channel.block = channel.previousBlock;
      channel.previousBlock = block;
    }
    if (previousSize) planes.frameCount += lappedFrames(previousSize, size);
    this.previousSize = size;
  }
}

function fadeOut(samples: Floats, count: i32): void {
  for (let index = 0; index < count; index++) samples[index] *= ((count - index) as f32) / (count as f32);
}
