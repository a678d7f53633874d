// What MP4's `dac3` and `dec3` boxes say (ETSI TS 102 366, annex F). A decoder needs neither, but a sample entry often
// calls any layout stereo, and encrypted packets tell nothing.
import { bitsAt } from '../../bit-cursor.js';
import type { AudioShape } from '../../format.js';
import { fitsOutput, mapLocations, modeLocations, shapeAt } from './header.js';

/** For each bit of `chan_loc`, from the lowest: the bit of `chanmap` for the same locations. */
const CHANMAP_BITS = [0x400, 0x200, 0x100, 0x80, 0x40, 0x20, 0x10, 0x8, 0x2];

/** Undefined if the box is cut short. */
export function readDac3(body: Uint8Array, sampleRate: number): AudioShape | undefined {
  if (body.length < 2) return undefined;
  return shapeAt(sampleRate, modeLocations(bitsAt(body, 10, 3), bitsAt(body, 13, 1)));
}

/** Of the first independent substream, which is the one that is decoded. Undefined if the box is cut short. */
export function readDec3(body: Uint8Array, sampleRate: number): AudioShape | undefined {
  if (body.length < 5) return undefined;
  const core = modeLocations(bitsAt(body, 28, 3), bitsAt(body, 31, 1));
  const dependentCount = bitsAt(body, 35, 4);
  const added = dependentCount > 0 ? bitsAt(body, 39, 9) : 0;
  const chanmap = CHANMAP_BITS.reduce((map, bit, index) => ((added >> index) & 1 ? map | bit : map), 0);
  const all = core | mapLocations(chanmap);
  return shapeAt(sampleRate, fitsOutput(all) ? all : core);
}
