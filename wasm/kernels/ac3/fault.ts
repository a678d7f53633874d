/** What was wrong with a packet. `wasm/decoders/ac3.ts` words these, in the same order. */
export enum Fault {
  None,
  NoHeader,
  NoIndependentFrame,
  CutShort,
  WrongChecksum,
  Malformed,
  EnhancedCoupling,
}
