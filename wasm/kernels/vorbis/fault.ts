/** Why a packet is damaged. The adapter words these, in the same order. */
export enum Fault {
  None,
  NotAudio,
  CutShort,
  Overload,
}

/** Why a setup header is refused. The adapter words these, in the same order. */
export enum SetupFault {
  None,
  OverLimit,
  CutShort,
  BadSync,
  BadLengths,
  Overspecified,
  Underspecified,
  BadLookup,
  BadTimeTransform,
  BadFloorType,
  BadFloor0,
  BadFloor1Points,
  BadResidueType,
  BadClassbook,
  MissingBook,
  BookWithoutVectors,
  BadMapping,
  BadCoupling,
  BadSubmap,
  BadMode,
  BadFraming,
}
