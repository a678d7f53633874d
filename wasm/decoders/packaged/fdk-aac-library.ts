// Calls into an FDK AAC build: its buffers, its settings and one decoder handle.
import { DecantError, unsupported } from '../../../codec-core/errors.js';
import type { FdkExports } from './fdk-aac-interface.js';

export const Transport = { raw: 0, adts: 2 } as const;

/** Nothing but the decoded signal: no delay, no change of level, no mixing, and channels in the stream's own order. */
const SETTINGS = [
  { name: 'AAC_PCM_OUTPUT_CHANNEL_MAPPING', id: 0x0003, value: 0 },
  { name: 'AAC_PCM_LIMITER_ENABLE', id: 0x0004, value: 0 },
  { name: 'AAC_PCM_MAX_OUTPUT_CHANNELS', id: 0x0012, value: -1 },
  // Noise substitution. The default, interpolation, holds a packet back.
  { name: 'AAC_CONCEAL_METHOD', id: 0x0100, value: 1 },
  { name: 'AAC_DRC_REFERENCE_LEVEL', id: 0x0202, value: -1 },
  { name: 'AAC_UNIDRC_SET_EFFECT', id: 0x0206, value: -1, isOptional: true },
  // The complex filterbank of high-quality SBR.
  { name: 'AAC_QMF_LOWPOWER', id: 0x0300, value: 0 },
];
const AAC_TPDEC_CLEAR_BUFFER = 0x0603;
const AACDEC_CONCEAL = 1;

/** Fields of `CStreamInfo`, as indexes of 32-bit words. */
const InfoField = { sampleRate: 0, frameCount: 1, channelCount: 2, flags: 15 } as const;
const AC_PS_PRESENT = 0x02_0000;

/** The arguments that the library takes by address, as indexes of 32-bit words. */
const Argument = { buffer: 0, byteCount: 1, bytesLeft: 2, count: 3 } as const;

const WORD_BYTES = 4;
/** The size of the library's own bit buffer. */
export const MAX_INPUT_BYTES = 32 * 1024;
/** Eight channels of xHE-AAC's longest packet. */
const MAX_OUTPUT_SAMPLES = 8 * 4096;

export const hexStatus = (status: number): string => `0x${status.toString(16)}`;

/** After an error in this range the output is there, concealed. */
export const isConcealed = (status: number): boolean => status >= 0x4000 && status < 0x5000;

export class FdkLibrary {
  readonly #fdk: FdkExports;
  readonly #argumentsAddress: number;
  readonly #inputAddress: number;
  readonly #pcmAddress: number;
  #handle = 0;
  #views: { bytes: Uint8Array; words: Int32Array; pcm: Int16Array } | undefined;

  constructor(fdk: FdkExports) {
    this.#fdk = fdk;
    this.#argumentsAddress = allocated(fdk.malloc(Argument.count * WORD_BYTES));
    this.#inputAddress = allocated(fdk.malloc(MAX_INPUT_BYTES));
    this.#pcmAddress = allocated(fdk.malloc(MAX_OUTPUT_SAMPLES * Int16Array.BYTES_PER_ELEMENT));
  }

  /** The latest output, interleaved. */
  get pcm(): Int16Array {
    return this.#memory().pcm;
  }

  get hasParametricStereo(): boolean {
    return (this.info('flags') & AC_PS_PRESENT) !== 0;
  }

  info(field: keyof typeof InfoField): number {
    return this.#memory().words[this.#fdk.aacDecoder_GetStreamInfo(this.#handle) / WORD_BYTES + InfoField[field]];
  }

  /** Starts afresh. */
  open(transport: number): void {
    this.close();
    this.#handle = allocated(this.#fdk.aacDecoder_Open(transport, 1));
    for (const { name, id, value, isOptional } of SETTINGS) {
      const status = this.#fdk.aacDecoder_SetParam(this.#handle, id, value);
      if (status !== 0 && !isOptional) throw unsupported(`The fdk-aac module refuses the setting ${name}`);
    }
  }

  configure(audioSpecificConfig: Uint8Array): number {
    this.#load(audioSpecificConfig);
    return this.#fdk.aacDecoder_ConfigRaw(this.#handle, this.#argument('buffer'), this.#argument('byteCount'));
  }

  fill(bytes: Uint8Array): number {
    this.#load(bytes);
    const bytesLeft = this.#argument('bytesLeft');
    return this.#fdk.aacDecoder_Fill(this.#handle, this.#argument('buffer'), this.#argument('byteCount'), bytesLeft);
  }

  decodeBlock(): number {
    return this.#fdk.aacDecoder_DecodeFrame(this.#handle, this.#pcmAddress, MAX_OUTPUT_SAMPLES, 0);
  }

  concealBlock(): number {
    return this.#fdk.aacDecoder_DecodeFrame(this.#handle, this.#pcmAddress, MAX_OUTPUT_SAMPLES, AACDEC_CONCEAL);
  }

  dropInput(): void {
    this.#fdk.aacDecoder_SetParam(this.#handle, AAC_TPDEC_CLEAR_BUFFER, 1);
  }

  close(): void {
    if (this.#handle !== 0) this.#fdk.aacDecoder_Close(this.#handle);
    this.#handle = 0;
  }

  #argument(name: keyof typeof Argument): number {
    return this.#argumentsAddress + Argument[name] * WORD_BYTES;
  }

  /** The caller keeps to `MAX_INPUT_BYTES`. */
  #load(input: Uint8Array): void {
    const { bytes, words } = this.#memory();
    const first = this.#argumentsAddress / WORD_BYTES;
    bytes.set(input, this.#inputAddress);
    words[first + Argument.buffer] = this.#inputAddress;
    words[first + Argument.byteCount] = input.length;
    words[first + Argument.bytesLeft] = input.length;
  }

  #memory(): { bytes: Uint8Array; words: Int32Array; pcm: Int16Array } {
    // Views are emptied when the memory grows.
    if (!this.#views?.bytes.length) {
      const { buffer } = this.#fdk.memory;
      const pcm = new Int16Array(buffer, this.#pcmAddress, MAX_OUTPUT_SAMPLES);
      this.#views = { bytes: new Uint8Array(buffer), words: new Int32Array(buffer), pcm };
    }
    return this.#views;
  }
}

function allocated(address: number): number {
  if (address === 0) throw new DecantError('LIMIT_EXCEEDED', 'The fdk-aac module has run out of memory');
  return address;
}
