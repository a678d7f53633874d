// The frame header (ISO/IEC 11172-3, 2.4.1.3 and 2.4.2.3; 13818-3, 2.4.2.3).
import { Span } from '../common/span';

export const SUBBANDS = 32;
/** Free format at 640 kbit/s and 32 kHz, with room to spare. */
export const MAX_FRAME_BYTES = 3456;

const HEADER_BYTES = 4;
const CRC_BYTES = 2;
const SYNC_WORD = 0x7ff;

enum Version {
  Mpeg25 = 0,
  Reserved = 1,
  Mpeg2 = 2,
  Mpeg1 = 3,
}

enum Mode {
  JointStereo = 1,
  SingleChannel = 3,
}

const MPEG1_SAMPLE_RATES = changetype<Span<u16>>(memory.data<u16>([44100, 48000, 32000]));

const BITRATE_COUNT = 15;
const BITRATES_KBPS = changetype<Span<u16>>(
  memory.data<u16>([
    // MPEG-1, layer I
    0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448,
    // MPEG-1, layer II
    0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384,
    // MPEG-1, layer III
    0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
    // Lower sampling frequencies, layer I
    0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256,
    // Lower sampling frequencies, layers II and III
    0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160,
  ]),
);

/** The header last read. */
export class Header {
  static layer: i32 = 0;
  /** Whether it has one of the lower sampling frequencies: MPEG-2 or 2.5. */
  static isLsf: bool = false;
  /** 0 to 8: `sampling_frequency`, for MPEG-1, then 2, then 2.5. */
  static rateIndex: i32 = 0;
  static sampleRate: i32 = 0;
  /** 0 in free format. */
  static bitrateKbps: i32 = 0;
  static channelCount: i32 = 0;
  static isJointStereo: bool = false;
  static modeExtension: i32 = 0;
  /** A slot is one sample of each subband, and becomes 32 PCM frames. */
  static slotCount: i32 = 0;
  /** With the CRC, which is not checked, since encoders have written wrong ones. */
  static headerBytes: i32 = 0;
  static frameBytes: i32 = 0;

  /** False if no valid header is there. A free-format frame takes all of `byteCount`. */
  static read(address: usize, byteCount: i32): bool {
    if (byteCount < HEADER_BYTES) return false;
    const word = bswap<i32>(load<i32>(address));
    const version = (word >> 19) & 3;
    const layer = 4 - ((word >> 17) & 3);
    const bitrateIndex = (word >> 12) & 15;
    const samplingFrequency = (word >> 10) & 3;
    const mode = (word >> 6) & 3;
    if (word >>> 21 !== SYNC_WORD || version === Version.Reserved || layer === 4) return false;
    if (bitrateIndex === BITRATE_COUNT || samplingFrequency === 3) return false;

    const halvings = version === Version.Mpeg25 ? 2 : Version.Mpeg1 - version;
    Header.layer = layer;
    Header.isLsf = halvings > 0;
    Header.rateIndex = 3 * halvings + samplingFrequency;
    Header.sampleRate = (MPEG1_SAMPLE_RATES[samplingFrequency] as i32) >> halvings;
    const bitrateRow = Header.isLsf ? 2 + min(layer, 2) : layer - 1;
    Header.bitrateKbps = BITRATES_KBPS[bitrateRow * BITRATE_COUNT + bitrateIndex];
    Header.channelCount = mode === Mode.SingleChannel ? 1 : 2;
    Header.isJointStereo = mode === Mode.JointStereo;
    Header.modeExtension = (word >> 4) & 3;
    Header.slotCount = layer === 1 ? 12 : layer === 3 && Header.isLsf ? 18 : 36;
    Header.headerBytes = (word >> 16) & 1 ? HEADER_BYTES : HEADER_BYTES + CRC_BYTES;
    Header.frameBytes = bitrateIndex === 0 ? byteCount : Header.statedBytes((word >> 9) & 1);
    return true;
  }

  private static statedBytes(paddingBit: i32): i32 {
    const unitBytes = Header.layer === 1 ? 4 : 1;
    const bytesPerSecond = Header.bitrateKbps * 125;
    const unitCount = (Header.slotCount * SUBBANDS * bytesPerSecond) / (Header.sampleRate * unitBytes);
    return (unitCount + paddingBit) * unitBytes;
  }
}
