// Opus packets, on the libopus build in `opus-decoder`.
import { OPUS_MAX_PACKET_FRAMES, type OpusHead } from '../../../codec-core/codecs/opus/headers.js';
import type { Decoder } from '../../../codec-core/decoder.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { allocateBytes } from './emscripten.js';
import { DecoderField, type Libopus, loadLibopus } from './libopus.js';
import { MAX_STREAM_BYTES, OpusPacketDecoder, opusHeadOf } from './opus-packets.js';

/** A stream has its input and a state of 27 KiB at most; a channel has its output. */
function opusHeapBytes(channelCount: number, streamCount: number): number {
  const channelBytes = OPUS_MAX_PACKET_FRAMES * Float32Array.BYTES_PER_ELEMENT;
  // Twice that, so that a gap left by `reset` never matters.
  return 2 * (streamCount * (MAX_STREAM_BYTES + 32 * 1024) + channelCount * channelBytes);
}

function deinterleave(interleaved: Float32Array, channels: Float32Array[], frameCount: number, gain: number): void {
  const channelCount = channels.length;
  for (let channel = 0; channel < channelCount; channel++) {
    const samples = channels[channel];
    for (let frame = 0, index = channel; frame < frameCount; frame++, index += channelCount) {
      samples[frame] = gain * interleaved[index];
    }
  }
}

/** Has `wasm` to itself until `release`. */
export class OpusDecoder extends OpusPacketDecoder {
  readonly #wasm: Libopus;
  readonly #isPlainStereo: boolean;
  readonly #input: Uint8Array;
  #decoder = 0;
  #interleaved: Float32Array = new Float32Array(0);

  constructor(wasm: Libopus, head: OpusHead, sampleRate: number) {
    super(head, sampleRate);
    this.#wasm = wasm;
    this.#input = allocateBytes(wasm, MAX_STREAM_BYTES * head.streamCount);
    this.#isPlainStereo = head.channelCount === 2 && head.outputGain === 0;
    this.block.channels = this.#isPlainStereo
      ? wasm.splitter.channels
      : this.wavOrderMapping.map(() => new Float32Array(OPUS_MAX_PACKET_FRAMES));
    this.#open();
  }

  reset(): void {
    this.#destroy();
    this.#open();
  }

  /** Leaves the instance to another decoder. */
  release(): void {
    this.#destroy();
    this.#wasm.free(this.#input.byteOffset);
  }

  protected fillBlock(packet: Uint8Array): boolean {
    this.#input.set(packet);
    const frameCount = this.#wasm.decode(this.#decoder, this.#input.byteOffset, packet.length, 0);
    if (frameCount < 0) return false;
    if (this.#isPlainStereo) this.#wasm.splitter.split(this.#interleaved, frameCount);
    else deinterleave(this.#interleaved, this.block.channels, frameCount, this.gain);
    this.block.frameCount = frameCount;
    return true;
  }

  #destroy(): void {
    this.#wasm.destroy(this.#decoder);
    // The package forgets this buffer.
    this.#wasm.free(this.#interleaved.byteOffset);
  }

  #open(): void {
    const wasm = this.#wasm;
    const { channelCount, streamCount, coupledStreamCount } = this.head;
    // The package writes a status over the mapping that it is given, so that cannot be kept for the next time.
    this.#input.set(this.wavOrderMapping);
    const mapping = this.#input.byteOffset;
    this.#decoder = wasm.create(this.block.sampleRate, channelCount, streamCount, coupledStreamCount, mapping, 0, 0);
    const fields = new Int32Array(wasm.memory.buffer, this.#decoder);
    // This turns off the package's deinterleaving, which divides for every sample.
    fields[DecoderField.outputChannelCount] = 0;
    const pcmAddress = fields[DecoderField.interleavedPcm];
    this.#interleaved = new Float32Array(wasm.memory.buffer, pcmAddress, OPUS_MAX_PACKET_FRAMES * channelCount);
  }
}

export async function createDecoder(format: StreamFormat): Promise<Decoder> {
  const head = opusHeadOf(format);
  return new OpusDecoder(
    await loadLibopus(opusHeapBytes(head.channelCount, head.streamCount)),
    head,
    format.sampleRate,
  );
}
