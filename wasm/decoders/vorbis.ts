// Vorbis packets, on the libvorbis build in `@wasm-audio-decoders/ogg-vorbis`.
import { OggVorbisDecoder } from '@wasm-audio-decoders/ogg-vorbis';
import { NO_BYTES } from '../../codec-core/bytes.js';
import type { FrameCounter } from '../../codec-core/codecs/description.js';
import {
  joinVorbisHeaders,
  parseVorbisIdentification,
  splitVorbisHeaders,
  vorbisChannelOrder,
  vorbisFrameCounter,
} from '../../codec-core/codecs/vorbis.js';
import type { Decoder, PcmSink } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { packetDecoderOf } from './packaged-binary.js';
import { allocateBytes, allocateInt32, int32At, packagedLoader, type Runtime } from './packaged-wasm.js';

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
  packetDecoder: () => packetDecoderOf(OggVorbisDecoder),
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
  mathImports: { a: Math.cos, b: Math.atan, c: Math.sin, g: Math.pow, h: Math.log, i: Math.exp },
});

/**
 * Fields of the package's decoder structure. The package stores the address of the packet's size in `inputBytes`, which
 * libvorbis reads as the size itself; a packet that ends early, as the format allows, would run on into older ones.
 */
const DecoderField = { input: 308, inputBytes: 312 } as const;

/** Room for one error: the names of a function and of its complaint. */
const ERROR_WORDS = 2;

class VorbisDecoder implements Decoder {
  readonly #wasm: Libvorbis;
  readonly #decoder: number;
  readonly #counter: Required<FrameCounter>;
  readonly #inputBytes: Int32Array;
  readonly #channelList: Int32Array;
  readonly #frameCount: Int32Array;
  readonly #errorWords: Int32Array;
  readonly #words: Int32Array;
  readonly #sourceChannels: readonly number[];
  readonly #maxPacketFrames: number;
  /** libvorbis alternates between the two halves of its buffers, so there are few addresses to make views of. */
  readonly #viewsByAddress = new Map<number, Float32Array[]>();
  readonly #block;
  #input: Uint8Array = NO_BYTES;

  constructor(wasm: Libvorbis, lacedHeaders: Uint8Array) {
    const { identification, setup } = splitVorbisHeaders(lacedHeaders);
    const { sampleRate, channelCount, longBlockFrames } = parseVorbisIdentification(identification);
    const { layout, sourceChannels } = vorbisChannelOrder(channelCount);
    this.#wasm = wasm;
    this.#counter = vorbisFrameCounter(lacedHeaders);
    this.#sourceChannels = sourceChannels;
    this.#maxPacketFrames = longBlockFrames / 2;
    this.#block = { sampleRate, channelCount, channelLayout: layout, frameCount: 0, channels: [] as Float32Array[] };
    this.#words = new Int32Array(wasm.memory.buffer);
    this.#channelList = allocateInt32(wasm);
    this.#frameCount = allocateInt32(wasm);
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
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    // Encoders write empty packets to fill time, and decoders are to pass over them.
    if (packet.length === 0) return;
    // The package goes on after libvorbis has refused a packet, into memory that has been freed. So check first.
    const frameCount = this.#counter.count(packet);
    if (frameCount === undefined) throw damaged('A Vorbis packet is not audio, or names a mode that does not exist');
    this.#load(packet);
    this.#wasm.decode(this.#decoder);
    if (this.#takeError()) throw damaged('A Vorbis packet is malformed');
    if (frameCount === 0) return;
    this.#block.frameCount = this.#frameCount[0];
    this.#block.channels = this.#channelViews();
    output(this.#block);
  }

  /** All that libvorbis remembers is half a block, and that goes into the next packet's output, which is dropped. */
  reset(): void {
    this.#counter.reset();
  }

  #create(): number {
    const ignored = allocateBytes(this.#wasm, ERROR_WORDS * Int32Array.BYTES_PER_ELEMENT).byteOffset;
    const [channelList, frameCount, errorWords] = [this.#channelList, this.#frameCount, this.#errorWords].map(
      (variable) => variable.byteOffset,
    );
    return this.#wasm.create(0, 0, channelList, ignored, ignored, frameCount, ignored, errorWords, ERROR_WORDS);
  }

  #load(packet: Uint8Array): void {
    if (packet.length > this.#input.length) {
      this.#wasm.free(this.#input.byteOffset);
      this.#input = allocateBytes(this.#wasm, 2 * packet.length);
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
  return new VorbisDecoder(await instantiate(), codecConfig ?? joinVorbisHeaders(identificationHeader, setupHeader));
}
