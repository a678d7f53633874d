// What the adapters of the FLAC, ALAC and APE kernels have in common.
import { damaged } from '../../codec-core/errors.js';
import type { KernelExports } from '../kernel.js';

export interface LosslessKernel extends KernelExports {
  /** Makes room for a packet and its samples, and returns where to put the packet. Memory may grow. */
  reserve(packetBytes: number, frameCount: number, channelCount: number): number;
  /** Where a channel's samples are after decoding. */
  channelAddress(channel: number): number;
}

/** By the values of `Fault` in `kernels/common/packet-fault.ts`. */
const FAULTS = [undefined, 'is cut short', 'is malformed', 'fails its CRC check'];

export function throwOnFault(fault: number, codecName: string): void {
  if (fault !== 0) throw damaged(`The ${codecName} packet ${FAULTS[fault]}`);
}

export function loadPacket(kernel: LosslessKernel, packet: Uint8Array, frameCount: number, channelCount: number): void {
  const address = kernel.reserve(packet.length, frameCount, channelCount);
  new Uint8Array(kernel.memory.buffer).set(packet, address);
}

/** Views of the decoded samples, valid until the next packet is loaded. */
export function channelViews(kernel: LosslessKernel, channelCount: number, frameCount: number): Int32Array[] {
  const { buffer } = kernel.memory;
  const channels: Int32Array[] = [];
  for (let channel = 0; channel < channelCount; channel++) {
    channels.push(new Int32Array(buffer, kernel.channelAddress(channel), frameCount));
  }
  return channels;
}
