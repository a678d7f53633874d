import binary from '#kernels/aac';
import { kernelLoader } from '../kernel.js';
import type { RunKernel } from './kernel-run.js';

/** A number into `FAULTS`; 0 is success. */
type Fault = number;

/** `wasm/kernels/aac/index.ts` describes each. */
export interface AacKernel extends RunKernel {
  open(coreSampleRate: number, frameLength: number, trustsTags: boolean): void;
  packetAddress(): number;
  packetCapacity(): number;
  readBlock(byteCount: number): Fault;
  blockBytes(): number;
  programConfigBit(): number;
  elementCount(): number;
  elementId(index: number): number;
  sbrPresence(): number;
  enableSbr(isDownsampled: boolean, allowsPs: boolean, joinedLate: boolean): void;
  synthesize(noiseSeed: number, blockNumber: number): Fault;
  conceal(blockNumber: number): Fault;
  hasParametricStereo(): number;
  samplesAddress(elementIndex: number, channel: number): number;
  shapeRuns(channelCount: number, adtsHeader: number): void;
  routeRunChannel(channel: number, samplesAddress: number): void;
}

export const SbrPresence = { none: 0, payload: 1, header: 2 } as const;

const FOREIGN_TOOL = 'uses prediction or gain control, which AAC-LC does not have';

export const usesForeignTool = (error: unknown): boolean =>
  error instanceof Error && error.message.endsWith(FOREIGN_TOOL);

/** What is wrong with a packet, in the order of the kernel's `Fault`. */
export const FAULTS: readonly string[] = [
  '',
  'is cut short',
  'has more bands than its sample rate allows',
  'has an invalid section',
  'has a scalefactor out of range',
  'has invalid pulses',
  'has a TNS filter of too high an order',
  'has a spectral value out of range',
  'has a reserved stereo mode',
  FOREIGN_TOOL,
  'has no channels, or too many',
  'decodes to an impossible level',
];

export const loadAacKernel = kernelLoader<AacKernel>(binary);
