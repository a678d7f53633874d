/** The elements that Decant reads or passes over: RFC 9559, section 5. */
export const Id = {
  ebml: 0x1a45dfa3,
  docType: 0x4282,
  void: 0xec,
  crc: 0xbf,
  segment: 0x18538067,

  seekHead: 0x114d9b74,
  seek: 0x4dbb,
  seekId: 0x53ab,
  seekPosition: 0x53ac,

  info: 0x1549a966,
  timestampScale: 0x2ad7b1,
  duration: 0x4489,

  tracks: 0x1654ae6b,
  trackEntry: 0xae,
  trackNumber: 0xd7,
  trackType: 0x83,
  flagEnabled: 0xb9,
  flagDefault: 0x88,

  name: 0x536e,
  language: 0x22b59c,
  languageBcp47: 0x22b59d,
  codecId: 0x86,
  codecPrivate: 0x63a2,
  codecDelay: 0x56aa,
  audio: 0xe1,
  samplingFrequency: 0xb5,
  channels: 0x9f,
  bitDepth: 0x6264,

  contentEncodings: 0x6d80,
  contentEncoding: 0x6240,
  contentEncodingOrder: 0x5031,
  contentEncodingScope: 0x5032,
  contentEncodingType: 0x5033,
  contentCompression: 0x5034,
  contentCompAlgo: 0x4254,
  contentCompSettings: 0x4255,
  contentEncryption: 0x5035,
  contentEncAlgo: 0x47e1,
  contentEncKeyId: 0x47e2,
  contentEncAesSettings: 0x47e7,
  aesCipherMode: 0x47e8,

  cluster: 0x1f43b675,
  timestamp: 0xe7,

  simpleBlock: 0xa3,
  blockGroup: 0xa0,
  block: 0xa1,
  blockDuration: 0x9b,
  discardPadding: 0x75a2,

  cues: 0x1c53bb6b,
  cuePoint: 0xbb,
  cueTime: 0xb3,
  cueTrackPositions: 0xb7,
  cueClusterPosition: 0xf1,

  attachments: 0x1941a469,
  chapters: 0x1043a770,
  tags: 0x1254c367,
} as const;

/** Any of these ends a cluster of unknown size. */
export const TOP_LEVEL_IDS: ReadonlySet<number> = new Set([
  ...[Id.ebml, Id.segment, Id.seekHead, Id.info, Id.tracks],
  ...[Id.cluster, Id.cues, Id.attachments, Id.chapters, Id.tags],
]);
