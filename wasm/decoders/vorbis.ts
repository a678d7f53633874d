// Vorbis packets, on the libvorbis build in `@wasm-audio-decoders/ogg-vorbis`.

import { NO_BYTES } from '../../codec-core/bytes.js';
import { vorbisChannelOrder } from '../../codec-core/channel-layout.js';
import type { FrameCounter, PacketTiming } from '../../codec-core/codecs/descriptor.js';
import {
  joinVorbisHeaders,
  parseVorbisIdentification,
  splitVorbisHeaders,
} from '../../codec-core/codecs/vorbis/headers.js';
import { vorbisTiming } from '../../codec-core/codecs/vorbis/index.js';
import type { Decoder, PcmSink } from '../../codec-core/decoder.js';
import { DecantError, damaged } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { packetDecoderOf } from './packaged/binary.js';
import {
  allocateBytes,
  allocateInt32,
  int32At,
  KIB,
  MAX_HEAP_BYTES,
  packagedLoader,
  type Runtime,
} from './packaged/runtime.js';

interface Libvorbis extends Runtime {
  create(
    input: number,
    inputBytes: number,
    channelListOut: number,
    channelCountOut: number,
    sampleRateOut: number,
    framesOut: number,
    errorsOut: number,
    errorWordsOut: number,
    maxErrorWords: number,
  ): number;
  readHeader(decoder: number, isFirst: number): void;
  startSynthesis(decoder: number): void;
  decode(decoder: number): void;
  free(address: number): void;
}

const instantiate = packagedLoader<Libvorbis>({
  library: 'libvorbis',
  packageName: '@wasm-audio-decoders/ogg-vorbis',
  importPacketDecoder: async () => packetDecoderOf((await import('@wasm-audio-decoders/ogg-vorbis')).OggVorbisDecoder),
  exportNames: {
    memory: 'l',
    initialize: 'm',
    create: 'n',
    malloc: 'o',
    readHeader: 'p',
    startSynthesis: 'q',
    decode: 'r',
    free: 't',
  },
  importNames: { growHeap: 'k' },
  // libvorbis sorts each codebook on the stack, at 8 bytes an entry.
  extraStackBytes: 768 * KIB,
  mathImports: { a: Math.cos, b: Math.atan, c: Math.sin, g: Math.pow, h: Math.log, i: Math.exp },
});

/**
 * Fields of the package's decoder structure. The package stores the address of the packet's size in `inputBytes`, which
 * libvorbis reads as the size itself; a packet that ends early, as the format allows, would run on into older ones.
 */
const DecoderField = { input: 308, inputBytes: 312 } as const;

/** Room for one error: the names of a function and of its complaint. */
const ERROR_WORDS = 2;

const INPUT_SLACK_BYTES = 4 * KIB;
const USUAL_HEAP_BYTES = 2 * KIB * KIB;
/** What decoding a packet may allocate for each channel: its input, and a block of floats twice over. */
const WORKING_BYTES_PER_CHANNEL = 160 * KIB;

/** Far above any audio, and far enough below the largest float that no sample near it has overflowed. */
const MAX_LEVEL = 1e15;

/**
 * A damaged floor can overflow. The transform spreads that over its whole block, and each end of the output comes from
 * one of the two blocks that overlap in it.
 */
function hasSaneLevel(channels: readonly Float32Array[], frameCount: number): boolean {
  for (const samples of channels) {
    if (!(Math.abs(samples[0]) + Math.abs(samples[frameCount - 1]) < MAX_LEVEL)) return false;
  }
  return true;
}

class VorbisDecoder implements Decoder {
  readonly #wasm: Libvorbis;
  readonly #decoder: number;
  readonly #timing: PacketTiming;
  #counter: FrameCounter;
  readonly #inputBytes: Int32Array;
  readonly #channelList: Int32Array;
  readonly #errorWords: Int32Array;
  readonly #words: Int32Array;
  readonly #sourceChannels: readonly number[];
  readonly #maxPacketFrames: number;
  /** libvorbis alternates between the two halves of its buffers, so there are few addresses to make views of. */
  readonly #viewsByAddress = new Map<number, Float32Array[]>();
  readonly #block;
  #input: Uint8Array = NO_BYTES;
  #lastFrameCount: number | undefined;

  constructor(wasm: Libvorbis, lacedHeaders: Uint8Array) {
    const { identification, setup } = splitVorbisHeaders(lacedHeaders);
    const { sampleRate, channelCount, longBlockFrames } = parseVorbisIdentification(identification);
    const { layout, sourceChannels } = vorbisChannelOrder(channelCount);
    this.#wasm = wasm;
    this.#timing = vorbisTiming(lacedHeaders);
    this.#counter = this.#timing.createCounter();
    this.#sourceChannels = sourceChannels;
    this.#maxPacketFrames = longBlockFrames / 2;
    this.#block = { sampleRate, channelCount, channelLayout: layout, frameCount: 0, channels: [] as Float32Array[] };
    this.#words = new Int32Array(wasm.memory.buffer);
    this.#channelList = allocateInt32(wasm);
    this.#errorWords = allocateInt32(wasm);
    this.#decoder = this.#create();
    this.#inputBytes = int32At(wasm, this.#decoder + DecoderField.inputBytes);

    // The package supplies an empty comment header itself.
    for (const header of [identification, setup]) {
      this.#load(header);
      wasm.readHeader(this.#decoder, Number(header === identification));
      if (this.#takeError()) throw damaged('The Vorbis headers are malformed');
    }
    wasm.startSynthesis(this.#decoder);
    if (this.#takeError()) throw damaged('The Vorbis setup header has a malformed codebook');
    // A trial allocation makes a lack of memory show here, and not in mid-stream.
    wasm.free(wasm.malloc(channelCount * WORKING_BYTES_PER_CHANNEL));
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    // Encoders write empty packets to fill time, and decoders are to pass over them.
    if (packet.length === 0) return;
    // The package goes on after libvorbis has refused a packet, into memory that has been freed. So check first.
    const frameCount = this.#counter.count(packet);
    this.#lastFrameCount = frameCount;
    if (frameCount === undefined) throw damaged('A Vorbis packet is not audio, or names a mode that does not exist');
    this.#load(packet);
    this.#wasm.decode(this.#decoder);
    if (this.#takeError()) throw damaged('A Vorbis packet is malformed');
    if (frameCount === 0) return;
    const channels = this.#channelViews();
    if (!hasSaneLevel(channels, frameCount)) throw damaged('A Vorbis packet decodes to an impossible level');
    this.#block.frameCount = frameCount;
    this.#block.channels = channels;
    output(this.#block);
  }

  /** A packet's length depends on the one before, so this holds only for the packet that was last decoded. */
  countFrames(): number | undefined {
    return this.#lastFrameCount;
  }

  /** All that libvorbis remembers is half a block, and that goes into the next packet's output, which is dropped. */
  reset(): void {
    this.#counter = this.#timing.createCounter();
  }

  #create(): number {
    const ignored = allocateBytes(this.#wasm, ERROR_WORDS * Int32Array.BYTES_PER_ELEMENT).byteOffset;
    // The package reads this back.
    const frameCount = allocateInt32(this.#wasm).byteOffset;
    const [channelList, errorWords] = [this.#channelList.byteOffset, this.#errorWords.byteOffset];
    return this.#wasm.create(0, 0, channelList, ignored, ignored, frameCount, ignored, errorWords, ERROR_WORDS);
  }

  #load(packet: Uint8Array): void {
    if (packet.length > this.#input.length) {
      this.#wasm.free(this.#input.byteOffset);
      this.#input = allocateBytes(this.#wasm, packet.length + INPUT_SLACK_BYTES);
      int32At(this.#wasm, this.#decoder + DecoderField.input)[0] = this.#input.byteOffset;
    }
    this.#input.set(packet);
    this.#inputBytes[0] = packet.length;
  }

  #takeError(): boolean {
    const failed = this.#errorWords[0] !== 0;
    this.#errorWords[0] = 0;
    return failed;
  }

  #channelViews(): Float32Array[] {
    const list = this.#channelList[0] / Int32Array.BYTES_PER_ELEMENT;
    let views = this.#viewsByAddress.get(this.#words[list]);
    if (!views) {
      views = this.#sourceChannels.map(
        (channel) => new Float32Array(this.#words.buffer, this.#words[list + channel], this.#maxPacketFrames),
      );
      this.#viewsByAddress.set(this.#words[list], views);
    }
    return views;
  }
}

export async function createDecoder(format: StreamFormat): Promise<Decoder> {
  const { codecConfig, identificationHeader = NO_BYTES, setupHeader = NO_BYTES } = format;
  const lacedHeaders = codecConfig ?? joinVorbisHeaders(identificationHeader, setupHeader);
  try {
    return new VorbisDecoder(await instantiate(USUAL_HEAP_BYTES), lacedHeaders);
  } catch (error) {
    // Only unpacking the codebooks shows how large they are.
    if (!(error instanceof DecantError) || error.code !== 'LIMIT_EXCEEDED') throw error;
    return new VorbisDecoder(await instantiate(MAX_HEAP_BYTES), lacedHeaders);
  }
}
