// Which audio stream a PES packet belongs to, and how it is coded.

import { AUDIO_SYNTAXES } from '../../shared/framing/detect.js';
import { type Coding, foreignCoding, framedCoding, SYNCED_FRAMES } from '../../shared/systems/coding.js';
import { PRIVATE_STREAM_ID } from '../../shared/systems/pes.js';
import { DVD_LPCM } from './lpcm.js';
import type { StreamMap } from './stream-map.js';
import type { AudioPacket } from './units.js';

/** A substream's payload opens with its ID, a count of frames, and a pointer to the first. */
const DOLBY_SUBSTREAM = framedCoding('dolby', AUDIO_SYNTAXES, 4);
const [DTS, TRUEHD, MLP, DVD_AUDIO_PCM] = ['dts', 'truehd', 'mlp', 'pcm-dvd-audio'].map(foreignCoding);

/** Private stream 1 and an audio substream in it make one number. */
const SUBSTREAM_BASE = PRIVATE_STREAM_ID << 8;

/**
 * The packet's stream ID, with that of its substream if it has one; undefined if it is not audio. Some recorders put
 * AC-3 straight into private stream 1, which then has no substreams.
 */
export function audioIdOf({ streamId, payload }: AudioPacket, hasSubstreams: boolean): number | undefined {
  if (streamId !== PRIVATE_STREAM_ID || !hasSubstreams) return streamId;
  const [substreamId] = payload;
  const isSdds = substreamId >> 3 === 0x90 >> 3;
  return substreamId >= 0x80 && substreamId <= 0xcf && !isSdds ? SUBSTREAM_BASE + substreamId : undefined;
}

export const isSubstream = (audioId: number): boolean => audioId >= SUBSTREAM_BASE;

/** A DVD numbers its audio streams across all codecs. */
export const streamNumberOf = (audioId: number): number =>
  isSubstream(audioId) ? audioId & 7 : audioId === PRIVATE_STREAM_ID ? 0 : audioId & 0x1f;

/** For a stream that is not in a substream. */
export const mappedCoding = (streamId: number, map: StreamMap | undefined): Coding =>
  map?.streams.get(streamId)?.coding ?? SYNCED_FRAMES;

/** By the first payload of a substream. */
export function substreamCoding(payload: Uint8Array): Coding {
  const [substreamId] = payload;
  if (substreamId < 0x88 || substreamId >= 0xc0) return DOLBY_SUBSTREAM;
  if (substreamId < 0xa0) return DTS;
  if (substreamId >= 0xb0) return TRUEHD;
  // DVD-Audio has a header's length where DVD-Video has its pointer, and no gain where that has one of about 0x80.
  const isDvdAudio = payload[2] === 0 && payload[3] > 4 && payload[6] < 0x20;
  return !isDvdAudio ? DVD_LPCM : substreamId === 0xa0 ? DVD_AUDIO_PCM : MLP;
}
