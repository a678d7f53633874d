// The libopus build in `opus-decoder`. The package's own class allocates for every packet, writes to the console,
// refuses large packets and overflows its stack when it conceals.
import base64 from '#kernels/libopus';
import { StereoSplitter } from '../../pcm/stereo-splitter.js';
import { type EmscriptenExports, emscriptenLoader } from './emscripten.js';

interface LibopusExports extends EmscriptenExports {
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

/** Fields of the package's decoder structure, in 32-bit words. */
export const DecoderField = { outputChannelCount: 2, interleavedPcm: 5 } as const;

/**
 * scripts/build-packaged.mjs writes these two into the binary. Concealing a loss takes a little more stack than the
 * package's 64 KiB, below which lie libopus's tables. And its fixed 28 MiB would triple the cost of an instance.
 */
const EXTRA_STACK_BYTES = 64 * 1024;
export const MAX_HEAP_BYTES = 64 * 1024 * 1024;

const instantiate = emscriptenLoader<LibopusExports>({
  library: 'libopus',
  base64,
  exportNames: { memory: 'g', initialize: 'h', create: 'i', malloc: 'j', decode: 'k', destroy: 'l', free: 'm' },
  growHeapName: 'f',
  mathImports: { a: Math.cos },
});

export async function loadLibopus(heapBytes: number): Promise<Libopus> {
  const wasm = instantiate(Math.min(heapBytes, MAX_HEAP_BYTES));
  // The heap starts where the package's stack ends, so its first block holds the added stack.
  wasm.malloc(EXTRA_STACK_BYTES);
  return { ...wasm, splitter: new StereoSplitter() };
}
