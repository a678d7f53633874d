/** Why a packet did not decode. `wasm/decoders/lossless-kernel.ts` words these, in this order. */
export enum Fault {
  None,
  CutShort,
  Malformed,
  WrongChecksum,
}
