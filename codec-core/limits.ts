import { DecantError } from './errors.js';

const MIB = 2 ** 20;

/** Every bound on what Decant accepts. `docs/reliability.md` explains each. */
export const LIMITS = {
  packetBytes: 32 * MIB,
  /** Frames times channels that one packet may decode to. */
  packetSamples: 16 * MIB,
  channelCount: 255,
  sampleRate: 1_536_000,
  /** Codec setup data and other headers that are held whole. Tags and pictures are skipped, not held. */
  headerBytes: 32 * MIB,
  /** The tables that one Vorbis setup header unpacks to. Encoders' need less than 1 MiB. */
  codebookBytes: 64 * MIB,
  /** One sample table, cue list or seek table, or the command's list of inputs. */
  indexBytes: 256 * MIB,
  packetsPerTrack: 50_000_000,
  trackCount: 1024,
  /** Boxes or edits that are held for one MP4 header. Each costs far more memory than the bytes that state it. */
  headerEntries: 65_536,
  /** How far the start of a raw stream is looked for. */
  syncSearchBytes: 4 * MIB,
  /** The longest hole that is filled with silence. */
  gapSeconds: 60,
  /** All the silence that `timeline: 'container'` adds to a track. */
  pauseSeconds: 24 * 3600,
  /** What `readMetadata` holds of one file, and how many frames, items or chapters it looks at. */
  tagTextBytes: MIB / 2,
  pictureBytes: 64 * MIB,
  tagEntries: 16_384,
  /** How much of the start of an unseekable input is kept for its tags. */
  streamHeadBytes: 16 * MIB,
  subsampleCount: 4096,
  licenseBytes: MIB,
  /** One HLS playlist or DASH manifest. */
  manifestBytes: 16 * MIB,
  /** One line of a playlist, or one URL that a template makes. */
  manifestLineBytes: 16 * 1024,
  /** How deep the elements of a DASH manifest nest. */
  manifestDepth: 32,
  /** In all the playlists of a manifest that are read. It also bounds the elements of a DASH manifest. */
  manifestSegments: 250_000,
  /** One segment, which is held whole. */
  segmentBytes: 128 * MIB,
  /** How much of an unseekable input is kept to seek in, where there is no disk to keep it on. */
  spoolMemoryBytes: 512 * MIB,
  spoolDiskBytes: 64 * 1024 * MIB,
  /** The size of `decode`'s result. */
  resultBytes: 4 * 1024 * MIB,
} as const;

export type LimitName = keyof typeof LIMITS;

/** Throws `LIMIT_EXCEEDED`, naming the limit, unless `value` is within it. `subject` says what was measured. */
export function checkLimit(name: LimitName, value: number, subject: string, advice = ''): void {
  if (value <= LIMITS[name]) return;
  const message = `${subject} is ${value}, over the limit ${name} of ${LIMITS[name]}${advice && `; ${advice}`}`;
  throw new DecantError('LIMIT_EXCEEDED', message);
}
