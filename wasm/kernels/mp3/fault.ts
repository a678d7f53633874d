/** Why a packet was not decoded. `wasm/decoders/mp3.ts` words these, in the same order. */
export enum Fault {
  None,
  /** No damage: the planes are full, or the rate or channels change. Empty them, and call `resumePacket`. */
  Paused,
  NoHeader,
  CutShort,
  TooLong,
  BadSideInfo,
  BadAllocation,
}
