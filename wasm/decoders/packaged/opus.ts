// Opus packets, on the libopus build in `opus-decoder`.
import {
  OPUS_MAX_PACKET_FRAMES,
  OPUS_SAMPLE_RATE,
  type OpusHead,
  opusChannelOrder,
  opusPacketFrames,
  parseOpusHead,
} from '../../../codec-core/codecs/opus/headers.js';
import type { Decoder, PcmSink } from '../../../codec-core/decoder.js';
import { damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { loadStereoSplitter, type StereoSplitter } from '../../pcm/stereo-splitter.js';
import { allocateBytes, int32At, KIB, packagedLoader, type Runtime } from './runtime.js';

interface LibopusExports extends Runtime {
  create(
    sampleRate: number,
    channelCount: number,
    streamCount: number,
    coupledStreamCount: number,
    mapping: number,
    preSkipFrames: number,
    forceStereo: number,
  ): number;
  /** Returns the number of frames, or a negative error code. */
  decode(decoder: number, input: number, byteCount: number, planarOut: number): number;
  destroy(decoder: number): void;
  free(address: number): void;
}

export interface Libopus extends LibopusExports {
  readonly splitter: StereoSplitter;
}

const instantiate = packagedLoader<LibopusExports>({
  library: 'libopus',
  packageName: 'opus-decoder',
  importPacketDecoder: async () => (await import('opus-decoder')).OpusDecoder,
  exportNames: { memory: 'g', initialize: 'h', create: 'i', malloc: 'j', decode: 'k', destroy: 'l', free: 'm' },
  importNames: { growHeap: 'f' },
  // Concealing a loss takes a little more than the 64 KiB that the build has.
  extraStackBytes: 64 * KIB,
  mathImports: { a: Math.cos },
});

export async function loadLibopus(heapBytes: number): Promise<Libopus> {
  return { ...(await instantiate(heapBytes)), splitter: await loadStereoSplitter() };
}

/** Fields of the package's decoder structure. */
const DecoderField = { outputChannelCount: 8, interleavedPcm: 20 } as const;

/** RFC 7845 section 6. */
export const MAX_STREAM_BYTES = 61_440;

/** A stream has its input and a state of 27 KiB at most; a channel has its output. */
function opusHeapBytes(channelCount: number, streamCount: number): number {
  const channelBytes = OPUS_MAX_PACKET_FRAMES * Float32Array.BYTES_PER_ELEMENT;
  // Twice that, so that a gap left by `reset` never matters.
  return 2 * (streamCount * (MAX_STREAM_BYTES + 32 * KIB) + channelCount * channelBytes);
}

/** A table of contents for each length that libopus can conceal, longest first: RFC 6716 table 2. */
const EMPTY_PACKETS = [
  { toc: 31 << 3, durationMs: 20 },
  { toc: 30 << 3, durationMs: 10 },
  { toc: 29 << 3, durationMs: 5 },
  { toc: 28 << 3, durationMs: 2.5 },
] as const;

/** The stream's OpusHead, or what goes without saying for mono and stereo. */
export function opusHeadOf({ codecConfig, channelCount }: StreamFormat): OpusHead {
  if (codecConfig?.length) return parseOpusHead(codecConfig);
  if (channelCount > 2) throw damaged(`Opus with ${channelCount} channels cannot be decoded without its OpusHead`);
  return {
    channelCount,
    preSkipFrames: 0,
    inputSampleRate: OPUS_SAMPLE_RATE,
    outputGain: 0,
    mappingFamily: 0,
    streamCount: 1,
    coupledStreamCount: channelCount - 1,
    channelMapping: [0, 1].slice(0, channelCount),
  };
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
export class OpusDecoder implements Decoder {
  readonly #wasm: Libopus;
  readonly #head: OpusHead;
  readonly #gain: number;
  readonly #isPlainStereo: boolean;
  readonly #input: Uint8Array;
  readonly #wavOrderMapping: readonly number[];
  readonly #block;
  #decoder = 0;
  #interleaved: Float32Array = new Float32Array(0);

  constructor(wasm: Libopus, head: OpusHead, sampleRate: number) {
    const { channelCount } = head;
    const { layout, sourceChannels } = opusChannelOrder(head);
    this.#wasm = wasm;
    this.#head = head;
    this.#gain = 10 ** (head.outputGain / 5120);
    this.#input = allocateBytes(wasm, MAX_STREAM_BYTES * head.streamCount);
    this.#wavOrderMapping = sourceChannels.map((channel) => head.channelMapping[channel]);
    this.#isPlainStereo = channelCount === 2 && head.outputGain === 0;
    const channels = this.#isPlainStereo
      ? wasm.splitter.channels
      : sourceChannels.map(() => new Float32Array(OPUS_MAX_PACKET_FRAMES));
    this.#block = { sampleRate, channelCount, channelLayout: layout, frameCount: 0, channels };
    this.#open();
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    if (packet.length === 0) throw damaged('An Opus packet is empty');
    if (packet.length > this.#input.length)
      throw damaged(`An Opus packet has ${packet.length} bytes, which is too many`);
    this.#input.set(packet);
    this.#decodeInput(packet.length, output);
  }

  /**
   * Decodes packets without audio, which libopus takes as lost. The package's own way, no packet at all, always
   * conceals 120 ms, so that what follows a short loss would fade in from silence.
   */
  conceal(frameCount: number, output: PcmSink): void {
    let framesLeft = frameCount;
    for (const { toc, durationMs } of EMPTY_PACKETS) {
      const packetFrames = (durationMs * this.#block.sampleRate) / 1000;
      // Each stream but the last has a length, here 0, after its table of contents (RFC 6716 appendix B).
      const byteCount = 2 * this.#head.streamCount - 1;
      for (let index = 0; index < byteCount; index++) this.#input[index] = index % 2 === 0 ? toc : 0;
      for (; framesLeft >= packetFrames; framesLeft -= packetFrames) this.#decodeInput(byteCount, output);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    const frameCount = opusPacketFrames(packet);
    return frameCount && (frameCount * this.#block.sampleRate) / OPUS_SAMPLE_RATE;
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

  #destroy(): void {
    this.#wasm.destroy(this.#decoder);
    // The package forgets this buffer.
    this.#wasm.free(this.#interleaved.byteOffset);
  }

  #open(): void {
    const wasm = this.#wasm;
    const { channelCount, streamCount, coupledStreamCount } = this.#head;
    // The package writes a status over the mapping that it is given, so that cannot be kept for the next time.
    this.#input.set(this.#wavOrderMapping);
    const mapping = this.#input.byteOffset;
    this.#decoder = wasm.create(this.#block.sampleRate, channelCount, streamCount, coupledStreamCount, mapping, 0, 0);
    // This turns off the package's deinterleaving, which divides for every sample.
    int32At(wasm, this.#decoder + DecoderField.outputChannelCount)[0] = 0;
    const [pcmAddress] = int32At(wasm, this.#decoder + DecoderField.interleavedPcm);
    this.#interleaved = new Float32Array(wasm.memory.buffer, pcmAddress, OPUS_MAX_PACKET_FRAMES * channelCount);
  }

  #decodeInput(byteCount: number, output: PcmSink): void {
    const frameCount = this.#wasm.decode(this.#decoder, this.#input.byteOffset, byteCount, 0);
    if (frameCount < 0) throw damaged('An Opus packet is malformed');
    if (this.#isPlainStereo) this.#wasm.splitter.split(this.#interleaved, frameCount);
    else deinterleave(this.#interleaved, this.#block.channels, frameCount, this.#gain);
    this.#block.frameCount = frameCount;
    output(this.#block);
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
