// MPEG audio, layers I to III, on the libmpg123 build in `mpg123-decoder`.
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import {
  MPEG_HEADER_BYTES,
  type MpegHeader,
  mpegFrameCounter,
  parseMpegHeader,
} from '../../../codec-core/codecs/mpeg/header.js';
import type { Decoder, PcmBlock, PcmSink } from '../../../codec-core/decoder.js';
import { damaged } from '../../../codec-core/errors.js';
import { hasLegalSideInfo } from './mpeg-side-info.js';
import { allocateBytes, allocateInt32, int32At, KIB, packagedLoader, type Runtime } from './runtime.js';

interface Mpg123 extends Runtime {
  create(decoderOut: number, gapless: number): number;
  feed(decoder: number, input: number, byteCount: number): number;
  /** Writes two channels, one straight after the other, even for mono. */
  read(decoder: number, pcm: number, capacity: number, framesOut: number, rateOut: number, errorOut: number): number;
  destroy(decoder: number): void;
}

const instantiate = packagedLoader<Mpg123>({
  library: 'mpg123',
  packageName: 'mpg123-decoder',
  importPacketDecoder: async () => (await import('mpg123-decoder')).MPEGDecoder,
  exportNames: { memory: 'k', initialize: 'l', malloc: 'm', create: 'p', feed: 'q', read: 'r', destroy: 's' },
  importNames: { growHeap: 'e', writeFile: 'f' },
});

/** Where the package's decoder structure keeps its `mpg123_handle`, and two fields of that. */
const HANDLE_OFFSET = 369_792;
const HandleField = { freeFormatBytes: 19_280, flags: 27_636 } as const;

/** Makes a Xing or Info frame yield its length in silence wherever it stands, and not only in mid-stream. */
const FLAG_IGNORE_INFO_FRAME = 0x4000;
const Status = { needMore: -10, newFormat: -11 } as const;

/** The most that mpg123 takes, which is 640 kbit/s at 32 kHz with room to spare. */
const MAX_FRAME_BYTES = 3456;
const MAX_FRAME_SAMPLES = 2 * 1152;
/** About twice what a decoder takes. */
const HEAP_BYTES = 1024 * KIB;

/** The first MPEG frame of `bytes`. In free format, that is all of them. */
function firstFrame(bytes: Uint8Array, { frameBytes }: MpegHeader): Uint8Array {
  return frameBytes === 0 || frameBytes === bytes.length ? bytes : bytes.subarray(0, frameBytes);
}

/** Names what is wrong with a packet of one or more frames, if anything is. */
function faultOf(packet: Uint8Array): string | undefined {
  let header = parseMpegHeader(packet);
  if (!header) return 'The packet does not begin with an MPEG audio header';
  for (let rest = packet; header; header = parseMpegHeader(rest)) {
    const frame = firstFrame(rest, header);
    if (frame.length < header.frameBytes) return `An MPEG frame has ${frame.length} of its ${header.frameBytes} bytes`;
    if (frame.length > MAX_FRAME_BYTES) return `A free-format MPEG frame has ${frame.length} bytes, which is too many`;
    if (!hasLegalSideInfo(frame, header)) return 'An MPEG frame has illegal side information';
    if (frame.length === rest.length) break;
    rest = rest.subarray(frame.length);
  }
  return undefined;
}

class Mpg123Decoder implements Decoder {
  readonly #wasm: Mpg123;
  readonly #input: Uint8Array;
  readonly #pcmAddress: number;
  readonly #decoder: Int32Array;
  readonly #frameCount: Int32Array;
  readonly #ignored: Int32Array;
  #freeFormatBytes: Int32Array;
  /** What the last frame decoded to. Its bytes are still in `#input`. */
  #block: PcmBlock | undefined;
  #inputBytes = 0;
  /** After a loss the bit reservoir holds the wrong bytes, which would decode to noise. */
  #followsLoss = false;

  constructor(wasm: Mpg123) {
    this.#wasm = wasm;
    this.#input = allocateBytes(wasm, MAX_FRAME_BYTES);
    this.#pcmAddress = wasm.malloc(MAX_FRAME_SAMPLES * Float32Array.BYTES_PER_ELEMENT);
    this.#decoder = allocateInt32(wasm);
    this.#frameCount = allocateInt32(wasm);
    this.#ignored = allocateInt32(wasm);
    this.#freeFormatBytes = this.#open();
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    const fault = faultOf(packet);
    if (fault) {
      this.#followsLoss = true;
      throw damaged(fault);
    }
    if (this.#followsLoss) this.reset();
    let rest = packet;
    for (let header = parseMpegHeader(rest); header; header = parseMpegHeader(rest)) {
      const frame = firstFrame(rest, header);
      this.#input.set(frame);
      this.#inputBytes = frame.length;
      output(this.#decodeInput(header));
      if (frame.length === rest.length) break;
      rest = rest.subarray(frame.length);
    }
  }

  /** Decodes empty frames, which let out what the filters still hold of the audio before the loss. */
  conceal(frameCount: number, output: PcmSink): void {
    this.#followsLoss = true;
    const header = this.#block && parseMpegHeader(this.#input);
    if (!header) return;
    this.#input.fill(0, MPEG_HEADER_BYTES);
    for (let left = frameCount; left >= header.frameCount; left -= header.frameCount) output(this.#decodeInput(header));
  }

  countFrames(packet: Uint8Array): number | undefined {
    return mpegFrameCounter.count(packet);
  }

  reset(): void {
    this.#wasm.destroy(this.#decoder[0]);
    this.#freeFormatBytes = this.#open();
    this.#block = undefined;
    this.#followsLoss = false;
  }

  /** Returns the new handle's field for the size of a free-format frame. */
  #open(): Int32Array {
    const wasm = this.#wasm;
    const status = wasm.create(this.#decoder.byteOffset, 0);
    if (status !== 0) throw new Error(`mpg123 could not start (error ${status})`);
    const [handle] = int32At(wasm, this.#decoder[0] + HANDLE_OFFSET);
    int32At(wasm, handle + HandleField.flags)[0] |= FLAG_IGNORE_INFO_FRAME;
    return int32At(wasm, handle + HandleField.freeFormatBytes);
  }

  #decodeInput(header: MpegHeader): PcmBlock {
    // Left to itself, mpg123 would hold a free-format frame back until the next header showed its size.
    if (header.frameBytes === 0) {
      this.#freeFormatBytes[0] = this.#inputBytes - MPEG_HEADER_BYTES - Math.sign(header.paddingBytes);
    }
    this.#wasm.feed(this.#decoder[0], this.#input.byteOffset, this.#inputBytes);
    let status = this.#read();
    if (status === Status.newFormat) status = this.#read();
    if (status !== Status.needMore || this.#frameCount[0] !== header.frameCount) {
      this.reset();
      throw damaged('mpg123 could not decode an MPEG frame');
    }
    return this.#blockFor(header);
  }

  #read(): number {
    const ignored = this.#ignored.byteOffset;
    const frameCount = this.#frameCount.byteOffset;
    return this.#wasm.read(this.#decoder[0], this.#pcmAddress, MAX_FRAME_SAMPLES, frameCount, ignored, ignored);
  }

  #blockFor({ sampleRate, channelCount, frameCount }: MpegHeader): PcmBlock {
    const last = this.#block;
    if (last?.sampleRate === sampleRate && last.channelCount === channelCount && last.frameCount === frameCount) {
      return last;
    }
    const pcm = new Float32Array(this.#wasm.memory.buffer, this.#pcmAddress, MAX_FRAME_SAMPLES);
    const channels = [pcm.subarray(0, frameCount), pcm.subarray(frameCount, 2 * frameCount)].slice(0, channelCount);
    this.#block = { sampleRate, channelCount, channelLayout: defaultLayout(channelCount), frameCount, channels };
    return this.#block;
  }
}

export async function createDecoder(): Promise<Decoder> {
  return new Mpg123Decoder(await instantiate(HEAP_BYTES));
}
