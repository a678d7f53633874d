import type { PcmPiece } from '../../codec-core/pcm-batch.js';
import { callerSlices } from '../../workers/calling-thread.js';

const SAMPLE_BYTES = Float32Array.BYTES_PER_ELEMENT;
const SLAB_BYTES = 4 * 2 ** 20;

/** Where it is known, shrinking one gives its memory back at once, without waiting for the garbage collector. */
type ResizableBuffer = ArrayBuffer & { resize?(byteLength: number): void };
const ResizableBuffer = ArrayBuffer as new (bytes: number, options: { maxByteLength: number }) => ResizableBuffer;

/** Holds planar pieces that did not fit the expected length. */
interface Slab {
  readonly buffer: ResizableBuffer;
  readonly pieces: Float32Array[];
  usedBytes: number;
}

/** Gathers `f32-planar` pieces into one array a channel, in little more memory than those take. */
export class ChannelCollector {
  frameCount = 0;
  private readonly channels: Float32Array<ArrayBuffer>[];
  private directFrames = 0;
  private readonly slabs: Slab[] = [];

  constructor(channelCount: number, expectedFrames: number) {
    this.channels = Array.from({ length: channelCount }, () => new Float32Array(expectedFrames));
  }

  add({ data, frameCount }: PcmPiece): void {
    const planes = new Float32Array(data.buffer, data.byteOffset, data.length / SAMPLE_BYTES);
    this.frameCount += frameCount;
    if (this.frameCount <= this.channels[0].length)
      this.directFrames = copyPlanes(planes, this.channels, this.directFrames);
    else this.keep(planes);
  }

  async finish(): Promise<Float32Array<ArrayBuffer>[]> {
    if (this.frameCount === this.channels[0].length) return this.channels;
    const channels = this.channels.map((direct) => {
      const channel = new Float32Array(this.frameCount);
      channel.set(direct.subarray(0, this.directFrames));
      return channel;
    });
    let frame = this.directFrames;
    for (const { buffer, pieces } of this.slabs) {
      if (callerSlices.isOver) await callerSlices.next();
      for (const planes of pieces) frame = copyPlanes(planes, channels, frame);
      buffer.resize?.(0);
    }
    return channels;
  }

  private keep(planes: Float32Array): void {
    let slab = this.slabs.at(-1);
    if (!slab || slab.usedBytes + planes.byteLength > slab.buffer.byteLength) {
      const byteLength = Math.max(slab ? SLAB_BYTES : 0, planes.byteLength);
      slab = { buffer: new ResizableBuffer(byteLength, { maxByteLength: byteLength }), pieces: [], usedBytes: 0 };
      this.slabs.push(slab);
    }
    const copy = new Float32Array(slab.buffer, slab.usedBytes, planes.length);
    copy.set(planes);
    slab.pieces.push(copy);
    slab.usedBytes += copy.byteLength;
  }
}

/** Returns the frame after the last that it wrote. */
function copyPlanes(planes: Float32Array, channels: readonly Float32Array[], startFrame: number): number {
  const frameCount = planes.length / channels.length;
  for (const [index, channel] of channels.entries()) {
    channel.set(planes.subarray(index * frameCount, (index + 1) * frameCount), startFrame);
  }
  return startFrame + frameCount;
}
