// The start of a video tag's body, by Adobe's FLV specification (annex E.4.3) and Enhanced RTMP v2.
import { hasText } from '../../../codec-core/bytes.js';

export const VIDEO_HEADER_BYTES = 8;

const ENHANCED_FLAG = 0x80;
const COMMAND_FRAME = 5;
/** AVC, and the number that HEVC was given before enhanced FLV. */
const REORDERING_CODEC_IDS = [7, 12];
const PacketType = { codedFrames: 1, codedFramesWithoutOffset: 3, multitrack: 6 } as const;

const offsetSecondsAt = (body: Uint8Array, at: number): number =>
  (((body[at] << 24) >> 8) | (body[at + 1] << 8) | body[at + 2]) / 1000;

/** How long after its tag's stamp a picture is shown. Undefined for a tag with no picture, whose stamp is often 0. */
export function pictureDelaySeconds(body: Uint8Array): number | undefined {
  if (body.length === 0 || ((body[0] >> 4) & 7) === COMMAND_FRAME) return undefined;
  const low = body[0] & 0xf;
  if (!(body[0] & ENHANCED_FLAG)) {
    if (!REORDERING_CODEC_IDS.includes(low)) return 0;
    return body[1] === PacketType.codedFrames ? offsetSecondsAt(body, 2) : undefined;
  }
  const packetType = low === PacketType.multitrack ? body[1] & 0xf : low;
  if (packetType === PacketType.codedFramesWithoutOffset) return 0;
  if (packetType !== PacketType.codedFrames) return undefined;
  return hasText(body, 1, 'avc1') || hasText(body, 1, 'hvc1') ? offsetSecondsAt(body, 5) : 0;
}
