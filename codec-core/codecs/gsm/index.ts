// GSM 06.10 full-rate speech, as RTP packs it (RFC 3551, section 4.5.8) and as Windows does.
import { blockTiming, checkedShape, monoOnly, settlingPreRoll } from '../blocks.js';
import { type CodecDescriptor, describeUnsupported } from '../descriptor.js';

/** Two seconds at the codec's own rate. */
const SETTLING_FRAMES = 16_000;

/** The PCM frames that one GSM frame, of 260 bits, decodes to. */
export const GSM_FRAME_LENGTH = 160;

export interface GsmDescriptor extends CodecDescriptor {
  readonly blockBytes: number;
  readonly blockFrames: number;
}

function gsmDescriptor(mime: string, profile: string, blockBytes: number, blockFrames: number): GsmDescriptor {
  const descriptor: GsmDescriptor = {
    mime,
    blockBytes,
    blockFrames,
    describe(stated) {
      const format = checkedShape(stated);
      const { blockAlign = 0 } = stated;
      // MSN Audio has shorter blocks, with fewer bits for each pulse. A size of 1 is a writer's way of stating none.
      if (format.channelCount === 1 && blockAlign > 1 && blockAlign % blockBytes !== 0) {
        return describeUnsupported(`gsm-in-${blockAlign}-byte-blocks`, format.sampleRate, format.channelCount);
      }
      return monoOnly({ descriptor, codec: 'gsm', profile, mime, format });
    },
    timing: () => blockTiming(blockBytes, (byteCount) => (byteCount < blockBytes ? 0 : blockFrames)),
    preRoll: (description) => settlingPreRoll(description, SETTLING_FRAMES),
  };
  return descriptor;
}

/** A signature of four bits, and one frame, high bits first. */
export const GSM = gsmDescriptor('audio/gsm', 'plain', 33, GSM_FRAME_LENGTH);
/** Two frames, low bits first. */
export const GSM_MS = gsmDescriptor('audio/gsm_ms', 'wav49', 65, 2 * GSM_FRAME_LENGTH);
