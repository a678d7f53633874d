// MPEG audio, layers I to III, on our kernel.

import binary from '#kernels/mp3';
import { defaultLayout } from '../../codec-core/channel-layout.js';
import { mpegFrameCounter } from '../../codec-core/codecs/mpeg/header.js';
import type { Decoder, PacketRun, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import { kernelLoader } from '../kernel.js';
import { decodedBlock, decodeKernelRun, type RunKernel } from './kernel-run.js';
import { PacketArea, type ReservingKernel } from './packet-area.js';

/** `wasm/kernels/mp3/index.ts` describes each. */
interface Mp3Kernel extends RunKernel, ReservingKernel {
  open(): void;
  reset(): void;
  decode(byteCount: number): number;
  resume(byteCount: number): number;
  conceal(): void;
  sampleRate(): number;
  channelCount(): number;
  neededBytes(): number;
  availableBytes(): number;
}

const loadKernel = kernelLoader<Mp3Kernel>(binary);

/** As in `wasm/kernels/mp3/fault.ts`. */
const Fault = { none: 0, paused: 1, noHeader: 2, cutShort: 3, tooLong: 4, badSideInfo: 5, badAllocation: 6 } as const;

function describeFault(fault: number, kernel: Mp3Kernel): string {
  switch (fault) {
    case Fault.noHeader:
      return 'The packet does not begin with an MPEG audio header';
    case Fault.cutShort:
      return `An MPEG frame has ${kernel.availableBytes()} of its ${kernel.neededBytes()} bytes`;
    case Fault.tooLong:
      return `A free-format MPEG frame has ${kernel.availableBytes()} bytes, which is too many`;
    case Fault.badSideInfo:
      return 'An MPEG frame has illegal side information';
    default:
      return 'An MPEG frame has an illegal bit allocation';
  }
}

class Mp3Decoder implements Decoder {
  readonly #kernel: Mp3Kernel;
  readonly #packetArea: PacketArea;
  /** Views of the kernel's memory, which are emptied when it grows. */
  #block: PcmBlock | undefined;

  constructor(kernel: Mp3Kernel) {
    this.#kernel = kernel;
    this.#packetArea = new PacketArea(kernel);
    kernel.open();
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    this.#packetArea.put(packet);
    let fault = this.#kernel.decode(packet.length);
    for (; fault === Fault.paused; fault = this.#kernel.resume(packet.length)) output(this.#output());
    if (fault !== Fault.none) throw damaged(describeFault(fault, this.#kernel));
    output(this.#output());
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    if (!this.#block) return;
    const fault = decodeKernelRun(this.#kernel, run, output, this.#block);
    if (fault !== Fault.none) throw damaged(describeFault(fault, this.#kernel));
  }

  conceal(frameCount: number, output: PcmSink): void {
    for (let left = frameCount; left > 0; left -= this.#kernel.frameCount()) {
      this.#kernel.conceal();
      if (this.#kernel.frameCount() === 0) return;
      const block = this.#output();
      output(left < block.frameCount ? { ...block, frameCount: left } : block);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    return mpegFrameCounter.count(packet);
  }

  reset(): void {
    this.#kernel.reset();
  }

  #output(): PcmBlock {
    const kernel = this.#kernel;
    const frameCount = kernel.frameCount();
    const sampleRate = kernel.sampleRate();
    const channelCount = kernel.channelCount();
    const last = this.#block;
    if (
      last?.channels[0].length === frameCount &&
      last.sampleRate === sampleRate &&
      last.channelCount === channelCount
    ) {
      return last;
    }
    this.#block = decodedBlock(kernel, { sampleRate, channelCount, channelLayout: defaultLayout(channelCount) });
    return this.#block;
  }
}

export function createDecoder(): Decoder {
  return new Mp3Decoder(loadKernel());
}
