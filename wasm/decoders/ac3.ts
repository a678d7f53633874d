// AC-3 and E-AC-3, on our kernel. Each frame says which it is, so one decoder serves both names.

import binary from '#kernels/ac3';
import { ac3FrameCounter, BLOCK_FRAMES, shapeAt } from '../../codec-core/codecs/ac3/header.js';
import type { Decoder, PacketRun, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { type DecantError, damaged, unsupported } from '../../codec-core/errors.js';
import { kernelLoader } from '../kernel.js';
import { decodedBlock, decodeKernelRun, type RunKernel } from './kernel-run.js';
import { PacketArea, type ReservingKernel } from './packet-area.js';

/** `wasm/kernels/ac3/index.ts` describes each. */
interface Ac3Kernel extends RunKernel, ReservingKernel {
  open(): void;
  reset(): void;
  decode(start: number, end: number, position: number): number;
  conceal(blockCount: number): void;
  sampleRate(): number;
  locations(): number;
  takenBytes(): number;
  takenBlocks(): number;
}

const loadKernel = kernelLoader<Ac3Kernel>(binary);

/** In the order of `wasm/kernels/ac3/fault.ts`, after `None`. */
const FAULTS: readonly (() => DecantError)[] = [
  () => damaged('The packet lacks an AC-3 header where a frame should begin'),
  () => damaged('The packet does not begin with a frame of E-AC-3 independent substream 0'),
  () => damaged('An AC-3 frame is cut short'),
  () => damaged('An AC-3 frame fails its CRC'),
  () => damaged('An AC-3 frame is malformed'),
  () => unsupported('E-AC-3 with enhanced coupling is not supported'),
];

class Ac3Decoder implements Decoder {
  readonly #kernel: Ac3Kernel;
  readonly #packetArea: PacketArea;
  #block: PcmBlock | undefined;
  #locations = 0;

  constructor(kernel: Ac3Kernel) {
    this.#kernel = kernel;
    this.#packetArea = new PacketArea(kernel);
    kernel.open();
  }

  /** A damaged frame among several is concealed in its place, and reported when the others are out. */
  decode(packet: Uint8Array, output: PcmSink, position: number): void {
    const kernel = this.#kernel;
    this.#packetArea.put(packet);
    let firstFault = 0;
    /** Lost before any frame has told the shape. */
    let owedFrames = 0;
    for (let start = 0, doneFrames = 0; start < packet.length; doneFrames += BLOCK_FRAMES * kernel.takenBlocks()) {
      const fault = kernel.decode(start, packet.length, position + doneFrames);
      firstFault ||= fault;
      start += kernel.takenBytes();
      if (kernel.frameCount() === 0) {
        // The length of the last is the caller's to tell, who may know better than a damaged header.
        if (start === packet.length) break;
        kernel.conceal(kernel.takenBlocks());
      }
      if (kernel.frameCount() === 0) {
        owedFrames += BLOCK_FRAMES * kernel.takenBlocks();
        continue;
      }
      const block = this.#output();
      for (; owedFrames > 0; owedFrames -= BLOCK_FRAMES) output(silenceLike(block));
      output(block);
    }
    if (firstFault !== 0) throw FAULTS[firstFault - 1]();
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    if (this.#block) decodeKernelRun(this.#kernel, run, output, this.#block);
  }

  /** All after the first block is silence. */
  conceal(frameCount: number, output: PcmSink): void {
    this.#kernel.conceal(1);
    if (this.#kernel.frameCount() > 0) output({ ...this.#output(), frameCount: Math.min(frameCount, BLOCK_FRAMES) });
  }

  countFrames(packet: Uint8Array): number | undefined {
    return ac3FrameCounter.count(packet);
  }

  reset(): void {
    this.#kernel.reset();
  }

  #output(): PcmBlock {
    const kernel = this.#kernel;
    const sampleRate = kernel.sampleRate();
    const locations = kernel.locations();
    const last = this.#block;
    const hasSameShape = last?.sampleRate === sampleRate && locations === this.#locations;
    if (hasSameShape && last.channels[0].length === kernel.frameCount()) return last;
    this.#locations = locations;
    this.#block = decodedBlock(kernel, shapeAt(sampleRate, locations));
    return this.#block;
  }
}

function silenceLike(block: PcmBlock): PcmBlock {
  return { ...block, frameCount: BLOCK_FRAMES, channels: block.channels.map(() => new Float32Array(BLOCK_FRAMES)) };
}

export function createDecoder(): Decoder {
  return new Ac3Decoder(loadKernel());
}
