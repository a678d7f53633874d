// Runs of packets for the libraries, which take one packet at a time. Joining their blocks still spares the stages.
import { type Decoder, type PacketRun, type PcmBlock, type PcmSink, RUN_LIMITS } from '../../../codec-core/decoder.js';

/** All decoders of a thread share it: a sink copies what it is given. */
let planes: Float32Array | undefined;

/** For a decoder of floats in one shape, which puts out nothing of a packet that it fails on, and needs no position. */
export function decodeJoined(decoder: Decoder, run: PacketRun, output: PcmSink, shape: PcmBlock): void {
  planes ??= new Float32Array(RUN_LIMITS.samples);
  const { sampleRate, channelCount, channelLayout } = shape;
  const capacityFrames = Math.floor(planes.length / channelCount);
  const channels: Float32Array[] = [];
  for (let channel = 0; channel < channelCount; channel++) {
    channels.push(planes.subarray(channel * capacityFrames, (channel + 1) * capacityFrames));
  }
  let frameCount = 0;
  const flush = (): void => {
    const block = { sampleRate, channelCount, channelLayout, frameCount, channels };
    frameCount = 0;
    output(block);
  };
  const append: PcmSink = (block) => {
    // Only a container that understates its packets' lengths gets here.
    if (frameCount + block.frameCount > capacityFrames) {
      flush();
      output(block);
      return;
    }
    for (let channel = 0; channel < channelCount; channel++) {
      const samples = block.channels[channel];
      channels[channel].set(
        samples.length === block.frameCount ? samples : samples.subarray(0, block.frameCount),
        frameCount,
      );
    }
    frameCount += block.frameCount;
  };
  try {
    for (let start = 0; run.doneCount < run.packetCount; run.doneCount++) {
      const end = start + run.rows[2 * run.doneCount];
      decoder.decode(run.bytes.subarray(start, end), append, 0);
      start = end;
    }
  } finally {
    flush();
  }
}
