/** Why a block cannot be decoded. The adapter words these, in the same order. */
export enum Fault {
  None,
  CutShort,
  TooManyBands,
  BadSection,
  BadScalefactor,
  BadPulse,
  BadTns,
  BadEscape,
  BadStereoMode,
  ForeignTool,
  BadElements,
  Overload,
}
