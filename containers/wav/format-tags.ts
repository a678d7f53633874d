/** The format tags that Decant reads or writes. */
export const FormatTag = {
  pcm: 0x1,
  msAdpcm: 0x2,
  float: 0x3,
  aLaw: 0x6,
  muLaw: 0x7,
  imaAdpcm: 0x11,
  mpeg: 0x50,
  mp3: 0x55,
  extensible: 0xfffe,
} as const;

/** The sub-format of WAVE_FORMAT_EXTENSIBLE is a GUID: the format tag in four bytes, then these. */
export const SUBFORMAT_SUFFIX = '\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71';

/** In a 32-bit size field: the size is in `ds64`, or was not known when the header was written. */
export const UNKNOWN_SIZE = 0xffff_ffff;
