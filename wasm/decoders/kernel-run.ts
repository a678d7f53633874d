// Hands a run of packets to a kernel. `wasm/kernels/common/packet-run.ts` is the other side.
import type { PacketRun, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import type { AudioShape } from '../../codec-core/format.js';
import type { KernelExports } from '../kernel.js';

export interface RunKernel extends KernelExports {
  runAddress(): number;
  /** Returns how many packets decoded. */
  decodeRun(packetCount: number): number;
  runFault(): number;
  /** What the last call decoded, and where. */
  frameCount(): number;
  planeAddress(channel: number): number;
}

/** The frames that the kernel last decoded. `planes` says which of its planes each channel is, if not its own. */
export function decodedBlock(kernel: RunKernel, shape: AudioShape, planes?: readonly number[]): PcmBlock {
  const { sampleRate, channelCount, channelLayout } = shape;
  const frameCount = kernel.frameCount();
  const channels: Float32Array[] = [];
  for (let channel = 0; channel < channelCount; channel++) {
    channels.push(
      new Float32Array(kernel.memory.buffer, kernel.planeAddress(planes?.[channel] ?? channel), frameCount),
    );
  }
  return { sampleRate, channelCount, channelLayout, frameCount, channels, isFinite: true };
}

/** Returns the fault of the packet that ended the run, or 0. */
export function decodeKernelRun(
  kernel: RunKernel,
  run: PacketRun,
  output: PcmSink,
  shape: AudioShape,
  planes?: readonly number[],
): number {
  const address = kernel.runAddress();
  new Int32Array(kernel.memory.buffer, address).set(run.rows);
  new Uint8Array(kernel.memory.buffer, address + run.rows.byteLength).set(run.bytes);
  run.doneCount = kernel.decodeRun(run.packetCount);
  output(decodedBlock(kernel, shape, planes));
  return kernel.runFault();
}
