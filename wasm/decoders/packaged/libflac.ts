// FLAC packets, on the libFLAC build in `@wasm-audio-decoders/flac`: a second opinion beside the default decoder.
import { viewOf } from '../../../codec-core/bytes.js';
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import {
  FLAC_STREAM_INFO_BYTES,
  type FlacFrameHeader,
  parseFlacFrameHeader,
} from '../../../codec-core/codecs/flac/headers.js';
import { describeFlac } from '../../../codec-core/codecs/flac/index.js';
import type { Decoder, PcmSink } from '../../../codec-core/decoder.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { packetDecoderOf } from './binary.js';
import { allocateInt32, KIB, packagedLoader, type Runtime } from './runtime.js';

interface Libflac extends Runtime {
  create(
    channelCountOut: number,
    sampleRateOut: number,
    bitsPerSampleOut: number,
    framesOut: number,
    pcmOut: number,
    sampleCountOut: number,
    errorOut: number,
    stateOut: number,
  ): number;
  /** Frees `input` if it reads all of it. Allocates the PCM, one channel after another, for the caller to free. */
  decode(decoder: number, input: number, byteCount: number): void;
  destroy(decoder: number): void;
  free(address: number): void;
}

const instantiate = packagedLoader<Libflac>({
  library: 'libFLAC',
  packageName: '@wasm-audio-decoders/flac',
  importPacketDecoder: async () => packetDecoderOf((await import('@wasm-audio-decoders/flac')).FLACDecoder),
  exportNames: { memory: 'j', initialize: 'k', free: 'l', malloc: 'm', create: 'n', destroy: 'o', decode: 'p' },
  importNames: { growHeap: 'e', writeFile: 'h' },
});

/** Where the package's decoder structure counts the inputs that it has not yet freed. */
const HELD_INPUTS_OFFSET = 8216;

/** The package gives floats, which cannot hold 32 bits, and has no scale for any other depth. */
const BIT_DEPTHS: readonly number[] = [8, 16, 24];

/** The largest packet has 2 MiB of samples, which are held as input, residuals, integers and floats. */
const HEAP_BYTES = 12 * KIB * KIB;

/** `fLaC`, and the header of a STREAMINFO that is the last metadata block. */
const STREAM_START = [0x66, 0x4c, 0x61, 0x43, 0x80, 0, 0, FLAC_STREAM_INFO_BYTES];
const StreamInfoField = { minBlockFrames: 0, maxBlockFrames: 2, shape: 10 } as const;

function checkDepth(bitsPerSample: number): void {
  if (BIT_DEPTHS.includes(bitsPerSample)) return;
  throw unsupported(`The decoder libflac takes 8, 16 and 24 bits a sample, not ${bitsPerSample}; use the decoder flac`);
}

/** The least that lets libFLAC decode a packet which leaves its rate or depth to STREAMINFO. */
function streamStartFor(header: FlacFrameHeader, sampleRate: number, bitsPerSample: number): Uint8Array {
  const bytes = new Uint8Array(STREAM_START.length + FLAC_STREAM_INFO_BYTES);
  bytes.set(STREAM_START);
  const info = viewOf(bytes.subarray(STREAM_START.length));
  info.setUint16(StreamInfoField.minBlockFrames, header.frameCount);
  info.setUint16(StreamInfoField.maxBlockFrames, header.frameCount);
  const shape = (sampleRate << 12) | ((header.channelCount - 1) << 9) | ((bitsPerSample - 1) << 4);
  info.setInt32(StreamInfoField.shape, shape);
  return bytes;
}

class LibflacDecoder implements Decoder {
  readonly #wasm: Libflac;
  readonly #stream: StreamFormat;
  readonly #bytes: Uint8Array;
  readonly #floats: Float32Array;
  readonly #fields: DataView;
  readonly #pcmAddress: Int32Array;
  readonly #errorText: Int32Array;
  readonly #createArguments: Parameters<Libflac['create']>;
  readonly #block = {
    sampleRate: 0,
    channelCount: 0,
    channelLayout: 0,
    frameCount: 0,
    bitsPerSample: 0,
    channels: [] as Int32Array[],
  };

  /** `stream` holds wherever a packet's header does not say otherwise. */
  constructor(wasm: Libflac, stream: StreamFormat) {
    this.#wasm = wasm;
    this.#stream = stream;
    this.#bytes = new Uint8Array(wasm.memory.buffer);
    this.#floats = new Float32Array(wasm.memory.buffer);
    this.#fields = new DataView(wasm.memory.buffer);
    this.#pcmAddress = allocateInt32(wasm);
    this.#errorText = allocateInt32(wasm);
    // The package reads these back, so each needs its own place.
    const scratch = (): number => allocateInt32(wasm).byteOffset;
    const [pcm, error] = [this.#pcmAddress.byteOffset, this.#errorText.byteOffset];
    this.#createArguments = [scratch(), scratch(), scratch(), scratch(), pcm, scratch(), error, scratch()];
  }

  /**
   * Each packet gets a new libFLAC decoder, which costs little. One that is kept carries stray bytes into the next
   * packet, stops for good at a packet that is cut short, and fills any gap in the packets' numbers with silence.
   */
  decode(packet: Uint8Array, output: PcmSink): void {
    const header = parseFlacFrameHeader(packet);
    if (!header) throw damaged('The FLAC packet does not begin with an intact frame header');
    this.#shapeBlock(header);
    const { sampleRate, bitsPerSample } = this.#block;
    this.#pcmAddress[0] = 0;
    const decoder = this.#wasm.create(...this.#createArguments);
    try {
      if (!header.sampleRate || !header.bitsPerSample) {
        this.#feed(decoder, streamStartFor(header, sampleRate, bitsPerSample));
      }
      this.#feed(decoder, packet);
      // The package keeps only libFLAC's last complaint, which is that it found no next packet, whatever the cause.
      if (this.#errorText[0] || !this.#pcmAddress[0]) throw damaged('The FLAC packet is damaged or cut short');
      this.#restoreIntegers();
    } finally {
      this.#wasm.free(this.#pcmAddress[0]);
      this.#wasm.destroy(decoder);
    }
    output(this.#block);
  }

  countFrames(packet: Uint8Array): number | undefined {
    return parseFlacFrameHeader(packet)?.frameCount;
  }

  reset(): void {
    // Packets are independent.
  }

  #shapeBlock({ sampleRate, channelCount, frameCount, bitsPerSample }: FlacFrameHeader): void {
    const stream = this.#stream;
    const block = this.#block;
    const depth = bitsPerSample || stream.bitsPerCodedSample;
    if (!depth) {
      throw damaged('The FLAC packet leaves its bit depth to STREAMINFO; configure codecConfig or bitsPerCodedSample');
    }
    checkDepth(depth);
    if (block.channels.length !== channelCount || block.channels[0].length < frameCount) {
      block.channels = Array.from({ length: channelCount }, () => new Int32Array(frameCount));
    }
    const statedLayout = channelCount === stream.channelCount ? stream.channelLayout : undefined;
    block.sampleRate = sampleRate || stream.sampleRate;
    block.channelCount = channelCount;
    block.channelLayout = statedLayout ?? defaultLayout(channelCount);
    block.frameCount = frameCount;
    block.bitsPerSample = depth;
  }

  #feed(decoder: number, bytes: Uint8Array): void {
    const input = this.#wasm.malloc(bytes.length);
    this.#bytes.set(bytes, input);
    this.#wasm.decode(decoder, input, bytes.length);
    if (this.#fields.getInt32(decoder + HELD_INPUTS_OFFSET, true) > 0) this.#wasm.free(input);
  }

  /** The package divides by 2^(n-1) - 1. Up to 24 bits, the nearest integer to the product is the sample exactly. */
  #restoreIntegers(): void {
    const { channels, frameCount, bitsPerSample } = this.#block;
    const scale = 2 ** (bitsPerSample - 1) - 1;
    const floats = this.#floats;
    let index = this.#pcmAddress[0] / Float32Array.BYTES_PER_ELEMENT;
    for (const samples of channels) {
      for (let frame = 0; frame < frameCount; frame++) samples[frame] = Math.floor(floats[index++] * scale + 0.5);
    }
  }
}

export async function createDecoder(format: StreamFormat): Promise<Decoder> {
  const stated = format.codecConfig?.length ? describeFlac(format.codecConfig).format : format;
  if (stated.bitsPerCodedSample) checkDepth(stated.bitsPerCodedSample);
  const configuredLayout = stated.channelCount === format.channelCount ? format.channelLayout : undefined;
  const stream = { ...stated, channelLayout: configuredLayout ?? stated.channelLayout };
  return new LibflacDecoder(await instantiate(HEAP_BYTES), stream);
}
