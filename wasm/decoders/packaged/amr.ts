// AMR-NB and AMR-WB, on the opencore-amr build in `@audio/decode-amr`. The package's own class cannot conceal or reset,
// allocates for every frame, and puts all decoders of a thread in one memory.
import base64 from '#kernels/opencore-amr';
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
import type { Decoder, DecoderContext, PacketRun, PcmBlock, PcmSink } from '../../../codec-core/decoder.js';
import { damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { allocateBytes, type EmscriptenExports, emscriptenLoader } from './emscripten.js';
import { decodeJoined } from './joined-run.js';

/** The functions for one of the two codecs. */
interface Band {
  create(): number;
  decode(state: number, input: number, byteCount: number): void;
  /** Where `decode` puts its floats. */
  output(): number;
  close(state: number): void;
}

type Opencore = EmscriptenExports & { [Name in keyof Band as `${Name}${'Nb' | 'Wb'}`]: Band[Name] };

const instantiate = emscriptenLoader<Opencore>({
  library: 'opencore-amr',
  base64,
  exportNames: {
    memory: 'f',
    initialize: 'g',
    malloc: 'h',
    createNb: 'j',
    decodeNb: 'k',
    outputNb: 'l',
    closeNb: 'm',
    createWb: 'n',
    decodeWb: 'o',
    outputWb: 'p',
    closeWb: 'q',
  },
  growHeapName: 'b',
});

const MAX_FRAME_BYTES = 61;
/** In a frame's header byte. The sender clears it for a frame that it knows to be damaged (RFC 4867, section 4.3.2). */
const QUALITY_BIT = 0x04;
const NO_DATA_HEADER = (15 << 3) | QUALITY_BIT;
/** The last frame type that has bits to decode. In narrowband, the comfort noise of older codecs comes after it. */
const COMFORT_NOISE_TYPE = { amrnb: 8, amrwb: 9 } as const;
const SPEECH_LOST_TYPE = 14;

class AmrDecoder implements Decoder {
  readonly #codec: AmrCodec;
  readonly #band: Band;
  readonly #counter: FrameCounter;
  readonly #input: Uint8Array;
  readonly #inputAddress: number;
  readonly #block: PcmBlock;
  #state: number;

  constructor(wasm: Opencore, codec: AmrCodec) {
    const band = codec === 'amrnb' ? 'Nb' : 'Wb';
    this.#codec = codec;
    this.#band = {
      create: wasm[`create${band}`],
      decode: wasm[`decode${band}`],
      output: wasm[`output${band}`],
      close: wasm[`close${band}`],
    };
    this.#counter = amrFrameCounter(codec);
    this.#input = allocateBytes(wasm, MAX_FRAME_BYTES);
    this.#inputAddress = this.#input.byteOffset;
    this.#state = this.#band.create();
    const frameCount = amrFrameCount(codec);
    this.#block = {
      sampleRate: frameCount * AMR_FRAMES_PER_SECOND,
      channelCount: 1,
      channelLayout: defaultLayout(1),
      frameCount,
      channels: [new Float32Array(wasm.memory.buffer, this.#band.output(), frameCount)],
    };
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    this.#check(packet);
    const input = this.#input;
    for (let start = 0; start < packet.length; ) {
      const frameBytes = amrFrameBytes(this.#codec, packet[start]);
      for (let index = 0; index < frameBytes; index++) input[index] = packet[start + index];
      if (!this.#isUsable(packet[start])) input[0] = NO_DATA_HEADER;
      this.#decodeInput(frameBytes, output);
      start += frameBytes;
    }
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    decodeJoined(this, run, output, this.#block);
  }

  /** Amid speech, the codec takes "no data" as a loss and conceals it; in a pause it goes on with comfort noise. */
  conceal(frameCount: number, output: PcmSink): void {
    for (let left = frameCount; left >= this.#block.frameCount; left -= this.#block.frameCount) {
      this.#input[0] = NO_DATA_HEADER;
      this.#decodeInput(1, output);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    return this.#counter.count(packet);
  }

  reset(): void {
    this.#band.close(this.#state);
    this.#state = this.#band.create();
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
    this.#band.decode(this.#state, this.#inputAddress, byteCount);
    output(this.#block);
  }
}

export function createDecoder(_format: StreamFormat, context: DecoderContext): Decoder {
  // The build's own memory is ample for one decoder.
  return new AmrDecoder(instantiate(0), context.mime === AMR_WB.mime ? 'amrwb' : 'amrnb');
}
