// What the adapters of GSM, G.722 and G.726 share: bytes go in a piece at a time, and one channel comes out.
import type { PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import type { StreamFormat } from '../../codec-core/format.js';
import type { KernelExports } from '../kernel.js';
import { declaredShape } from './stored-order.js';

export interface SpeechKernel extends KernelExports {
  readonly INPUT_AREA: WebAssembly.Global;
  readonly INPUT_BYTES: WebAssembly.Global;
  /** Has room for all that a full input decodes to: samples of 16 bits, in 32-bit lanes. */
  readonly OUTPUT_AREA: WebAssembly.Global;
  reset(): void;
}

/** A kernel's input and output. */
export class SpeechAreas {
  private readonly input: Uint8Array;
  private readonly pcm: Omit<PcmBlock, 'frameCount'>;

  constructor(kernel: SpeechKernel, format: StreamFormat) {
    // These kernels' memory never grows once they have started, so the views last.
    const { buffer } = kernel.memory;
    this.input = new Uint8Array(buffer, kernel.INPUT_AREA.value, kernel.INPUT_BYTES.value);
    const channels = [new Int32Array(buffer, kernel.OUTPUT_AREA.value)];
    this.pcm = { ...declaredShape(format), channels, bitsPerSample: 16 };
  }

  /** `decodeInput` decodes so many bytes of the input area, and returns the number of frames. */
  decode(bytes: Uint8Array, output: PcmSink, decodeInput: (byteCount: number) => number): void {
    for (let start = 0; start < bytes.length; start += this.input.length) {
      const piece = bytes.subarray(start, start + this.input.length);
      this.input.set(piece);
      this.emit(decodeInput(piece.length), output);
    }
  }

  emit(frameCount: number, output: PcmSink): void {
    output({ ...this.pcm, frameCount });
  }
}
