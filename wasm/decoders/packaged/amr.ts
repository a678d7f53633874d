// AMR-NB and AMR-WB, on the opencore-amr build in `@audio/decode-amr`.
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import {
  AMR_FRAMES_PER_SECOND,
  AMR_WB,
  type AmrCodec,
  amrFrameBytes,
  amrFrameCount,
  amrFrameCounter,
  amrFrameType,
} from '../../../codec-core/codecs/amr/index.js';
import type { FrameCounter } from '../../../codec-core/codecs/descriptor.js';
import type { Decoder, DecoderContext, PcmSink } from '../../../codec-core/decoder.js';
import { DecantError, damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';

type Band = 'nb' | 'wb';

/**
 * The package's private Emscripten module. It makes one instance a thread and gives no way to make more, so decoders
 * share a memory, which may grow. Each has a state of its own, and no frame holds a size or an offset.
 */
type Opencore = {
  readonly HEAPU8: Uint8Array;
  _malloc(byteCount: number): number;
  _free(address: number): void;
} & Record<`_amr_${Band}_${'create' | 'output'}`, () => number> &
  Record<`_amr_${Band}_decode`, (state: number, input: number, byteCount: number) => number> &
  Record<`_amr_${Band}_close`, (state: number) => void>;

const MAX_FRAME_BYTES = 61;
/** In a frame's header byte. The sender clears it for a frame that it knows to be damaged (RFC 4867, section 4.3.2). */
const QUALITY_BIT = 0x04;
const NO_DATA_HEADER = (15 << 3) | QUALITY_BIT;
/** The last frame type that has bits to decode. In narrowband, the comfort noise of older codecs comes after it. */
const COMFORT_NOISE_TYPE = { amrnb: 8, amrwb: 9 } as const;
const SPEECH_LOST_TYPE = 14;

class AmrDecoder implements Decoder {
  readonly #opencore: Opencore;
  readonly #codec: AmrCodec;
  readonly #band: Band;
  readonly #decodeFrame: Opencore['_amr_nb_decode'];
  readonly #counter: FrameCounter;
  readonly #inputAddress: number;
  readonly #block;
  #state: number;

  constructor(opencore: Opencore, codec: AmrCodec) {
    this.#opencore = opencore;
    this.#codec = codec;
    this.#band = codec === 'amrnb' ? 'nb' : 'wb';
    this.#decodeFrame = opencore[`_amr_${this.#band}_decode`];
    this.#counter = amrFrameCounter(codec);
    const shape = {
      sampleRate: amrFrameCount(codec) * AMR_FRAMES_PER_SECOND,
      channelCount: 1,
      channelLayout: defaultLayout(1),
    };
    const channels: Float32Array[] = [new Float32Array(0)];
    this.#block = { ...shape, frameCount: amrFrameCount(codec), channels };
    this.#inputAddress = opencore._malloc(MAX_FRAME_BYTES);
    this.#state = this.#open();
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    this.#check(packet);
    for (let start = 0; start < packet.length; ) {
      const frameBytes = amrFrameBytes(this.#codec, packet[start]);
      const heap = this.#opencore.HEAPU8;
      for (let index = 0; index < frameBytes; index++) heap[this.#inputAddress + index] = packet[start + index];
      if (!this.#isUsable(packet[start])) heap[this.#inputAddress] = NO_DATA_HEADER;
      this.#decodeInput(frameBytes, output);
      start += frameBytes;
    }
  }

  /** Amid speech, the codec takes "no data" as a loss and conceals it; in a pause it goes on with comfort noise. */
  conceal(frameCount: number, output: PcmSink): void {
    for (let left = frameCount; left >= this.#block.frameCount; left -= this.#block.frameCount) {
      this.#opencore.HEAPU8[this.#inputAddress] = NO_DATA_HEADER;
      this.#decodeInput(1, output);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    return this.#counter.count(packet);
  }

  reset(): void {
    this.#opencore[`_amr_${this.#band}_close`](this.#state);
    this.#state = this.#open();
  }

  close(): void {
    if (this.#state === 0) return;
    this.#opencore[`_amr_${this.#band}_close`](this.#state);
    this.#opencore._free(this.#inputAddress);
    this.#state = 0;
  }

  #open(): number {
    return this.#opencore[`_amr_${this.#band}_create`]();
  }

  #check(packet: Uint8Array): void {
    let end = 0;
    while (end < packet.length) {
      const frameBytes = amrFrameBytes(this.#codec, packet[end]);
      if (frameBytes === 0) throw damaged(`An AMR frame has the reserved type ${amrFrameType(packet[end])}`);
      end += frameBytes;
    }
    if (end > packet.length) throw damaged(`An AMR frame lacks its last ${end - packet.length} bytes`);
  }

  #isUsable(headerByte: number): boolean {
    const type = amrFrameType(headerByte);
    return type === SPEECH_LOST_TYPE || (type <= COMFORT_NOISE_TYPE[this.#codec] && (headerByte & QUALITY_BIT) !== 0);
  }

  #decodeInput(byteCount: number, output: PcmSink): void {
    this.#decodeFrame(this.#state, this.#inputAddress, byteCount);
    const { channels, frameCount } = this.#block;
    // A view is emptied when the memory grows.
    if (channels[0].length === 0) {
      const pcmAddress = this.#opencore[`_amr_${this.#band}_output`]();
      channels[0] = new Float32Array(this.#opencore.HEAPU8.buffer, pcmAddress, frameCount);
    }
    output(this.#block);
  }
}

/** More than any one decoder takes. */
const HEADROOM_BYTES = 64 * 1024;

export async function createDecoder(_format: StreamFormat, context: DecoderContext): Promise<Decoder> {
  const { decoder: createPackageDecoder } = await import('@audio/decode-amr');
  const { m: opencore } = (await createPackageDecoder()) as unknown as { m: Opencore };
  // opencore-amr does not check what malloc returns, and would write over the other decoders.
  const headroom = opencore._malloc(HEADROOM_BYTES);
  if (headroom === 0) throw new DecantError('LIMIT_EXCEEDED', 'Too many AMR decoders are open on one thread');
  opencore._free(headroom);
  return new AmrDecoder(opencore, context.mime === AMR_WB.mime ? 'amrwb' : 'amrnb');
}
