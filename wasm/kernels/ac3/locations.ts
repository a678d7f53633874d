// Where channels belong. A location is the number of a bit of the WAV channel mask, or one of five more that WAV lacks,
// so that rising locations are the order of output. `codec-core/codecs/ac3/header.ts` has the same numbers.
import { tableAt } from '../common/span';

export const LOCATION_COUNT = 23;

enum At {
  None = -1,
  L,
  R,
  C,
  Lfe,
  Lrs,
  Rrs,
  Lc,
  Rc,
  S,
  Ls,
  Rs,
  Ts,
  Vhl,
  Vhc,
  Vhr,
  Lts,
  Rts = 17,
  Lw,
  Rw,
  Lsd,
  Rsd,
  Lfe2,
}

/** For each bit of `chanmap`, from the most significant: one location or a pair. */
// biome-ignore format: a pair for each bit
const MAPPED = memory.data<i32>([
  At.L, At.None,   At.C, At.None,   At.R, At.None,     At.Ls, At.None,
  At.Rs, At.None,  At.Lc, At.Rc,    At.Lrs, At.Rrs,    At.S, At.None,
  At.Ts, At.None,  At.Lsd, At.Rsd,  At.Lw, At.Rw,      At.Vhl, At.Vhr,
  At.Vhc, At.None, At.Lts, At.Rts,  At.Lfe2, At.None,  At.Lfe, At.None,
]);

/** The `chanmap` that each `acmod` amounts to, without the LFE. */
const MAP_BY_MODE = memory.data<u16>([0xa000, 0x4000, 0xa000, 0xe000, 0xa100, 0xe100, 0xb800, 0xf800]);

export function mapOfMode(acmod: i32, hasLfe: bool): i32 {
  return tableAt<u16>(MAP_BY_MODE)[acmod] | (hasLfe ? 1 : 0);
}

/** The location of the channel that is coded at `index`, or -1 if the map has no such channel. */
export function locationIn(chanmap: i32, index: i32): i32 {
  for (let entry = 0, passed = 0; entry < 32; entry++) {
    const location = tableAt<i32>(MAPPED)[entry];
    if (chanmap & (0x8000 >> (entry >> 1)) && location !== At.None && passed++ === index) return location;
  }
  return At.None;
}
