// The body of an audio tag, by Adobe's FLV specification (annex E.4.2) and Enhanced RTMP v2.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { damaged } from '../../../codec-core/errors.js';

const SoundFormat = { aac: 10, enhanced: 9 } as const;

const PacketType = { sequenceStart: 0, codedFrames: 1, multitrack: 5, modifier: 7 } as const;
/** Of the other kinds of multitrack tag, 0 has one track and no size, and 1 has many tracks of one codec. */
const MANY_CODECS = 2;

/** A FourCC, or in a tag of the old kind its first byte: the format, the rate, the sample size and the channels. */
export type CodecTag = string | number;

/** What a tag has for one track. */
export interface AudioPart {
  readonly trackId: number;
  readonly codecTag: CodecTag;
  /** The data are the codec's setup, and not a packet. */
  readonly isSetup: boolean;
  readonly data: Uint8Array;
}

/** Leaves out what is neither setup nor audio. Throws if the tag is damaged. */
export function partsOf(body: Uint8Array): AudioPart[] {
  if (body.length < 2) return [];
  const soundFormat = body[0] >> 4;
  if (soundFormat === SoundFormat.enhanced) return enhancedPartsOf(new ByteCursor(body, 'An audio tag'));
  if (soundFormat !== SoundFormat.aac)
    return [{ trackId: 0, codecTag: body[0], isSetup: false, data: body.subarray(1) }];
  if (body[1] > PacketType.codedFrames) throw damaged('An AAC tag is of an unknown type');
  const isSetup = body[1] === PacketType.sequenceStart;
  return body.length > 2 ? [{ trackId: 0, codecTag: 'mp4a', isSetup, data: body.subarray(2) }] : [];
}

function enhancedPartsOf(cursor: ByteCursor): AudioPart[] {
  let packetType = cursor.u8() & 0xf;
  while (packetType === PacketType.modifier) {
    // The only one so far refines the time stamp, which the packets' lengths do better.
    const byteCount = cursor.u8() + 1;
    cursor.skip(byteCount === 256 ? cursor.u16() + 1 : byteCount);
    packetType = cursor.u8() & 0xf;
  }
  let multitrack: number | undefined;
  if (packetType === PacketType.multitrack) {
    const types = cursor.u8();
    [multitrack, packetType] = [types >> 4, types & 0xf];
  }
  if (packetType > PacketType.codedFrames) return [];

  const isSetup = packetType === PacketType.sequenceStart;
  const sharedTag = multitrack === MANY_CODECS ? undefined : cursor.text(4);
  const parts: AudioPart[] = [];
  do {
    const codecTag = sharedTag ?? cursor.text(4);
    const trackId = multitrack === undefined ? 0 : cursor.u8();
    const data = multitrack ? cursor.bytes(cursor.u24()) : cursor.bytes();
    if (isSetup || data.length > 0) parts.push({ trackId, codecTag, isSetup, data });
  } while (cursor.remainingBytes > 0);
  return parts;
}
