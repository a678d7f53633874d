import binary from '#kernels/vorbis';
import { kernelLoader } from '../kernel.js';
import type { RunKernel } from './kernel-run.js';

/** `wasm/kernels/vorbis/index.ts` describes each. */
export interface VorbisKernel extends RunKernel {
  takeInput(byteCount: number): number;
  /** Returns a number into `SETUP_FAULTS`; 0 is success. */
  open(
    header: number,
    byteCount: number,
    channelCount: number,
    shortBlockFrames: number,
    longBlockFrames: number,
    maxCodebookBytes: number,
  ): number;
  codebookBytes(): number;
  /** Returns a number into `FAULTS`; 0 is success. */
  decode(packet: number, byteCount: number): number;
  conceal(lostFrames: number): void;
  lastPacketFrames(): number;
  reset(): void;
}

/** The one fault that leaves a packet's length unknown. */
export const NOT_AUDIO = 1;

/** What is wrong with a packet, in the order of the kernel's `Fault`. */
export const FAULTS: readonly string[] = [
  '',
  'is not audio, or names a mode that does not exist',
  'ends before its window flags',
  'decodes to an impossible level',
];

/** What is wrong with a setup header, in the order of the kernel's `SetupFault`. */
export const SETUP_FAULTS: readonly string[] = [
  '',
  'has codebooks that are too large',
  'is cut short',
  'has a codebook without its sync pattern',
  'has a codebook with illegal codeword lengths',
  'has a codebook with more codewords than their lengths allow',
  'has a codebook whose codewords leave gaps',
  'has a codebook with an illegal lookup type, or vectors of no dimensions',
  'has an illegal time transform',
  'has an illegal floor type',
  'has a floor of type 0 with no order, rate or Bark map',
  'has a floor of type 1 with too many points, or two in one place',
  'has an illegal residue type',
  'has a residue whose classbook does not fit its classifications',
  'names a codebook that does not exist',
  'takes vectors from a codebook that has none',
  'has an illegal mapping type, or a reserved field set',
  'couples a channel with itself, or with one that does not exist',
  'has a mapping that names a submap, floor or residue that does not exist',
  'has a mode with an illegal window, transform or mapping',
  'lacks its framing bit',
];

export const loadVorbisKernel = kernelLoader<VorbisKernel>(binary);
