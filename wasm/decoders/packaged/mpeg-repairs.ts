// Rewrites the MPEG frames that mpg123 would turn into noise.
import { bitsAt } from '../../../codec-core/bit-cursor.js';
import { copyOf, viewOf } from '../../../codec-core/bytes.js';
import { type MpegHeader, parseMpegHeader } from '../../../codec-core/codecs/mpeg/header.js';
import { type DecantError, unsupported } from '../../../codec-core/errors.js';
import { reservoirBitsOf, sideInfoStartOf } from './mpeg-side-info.js';

const BITRATE_BYTE = 2;
const TOP_BITRATE_INDEX = 14 << 4;
const TOP_BITRATE = 384_000;

/** mpg123 chooses these frames' allocation table by the bitrate index, and has no entry for free format. */
export const needsBitrate = ({ version, layer, bitrate }: MpegHeader): boolean =>
  version === 1 && layer === 2 && bitrate === 0;

/**
 * Refuses free-format layer II unless the top bitrate can stand in for it. Free format has that bitrate's table
 * (ISO/IEC 11172-3, table B.2), but an encoder that went by a low true bitrate would have used another.
 */
export function refusalOf(frame: Uint8Array, header: MpegHeader): DecantError | undefined {
  if (!needsBitrate(header)) return undefined;
  const { sampleRate, channelCount, frameCount, paddingBytes } = header;
  const bytesAt = (bitrate: number): number => Math.floor((frameCount * bitrate) / (8 * sampleRate)) + paddingBytes;
  const minBitrate = channelCount * (sampleRate === 48_000 ? 56_000 : 96_000);
  if (frame.length >= bytesAt(minBitrate) && frame.length <= bytesAt(TOP_BITRATE)) return undefined;
  const [lowest, highest] = [minBitrate / 1000, TOP_BITRATE / 1000];
  return unsupported(
    `The decoder mpg123 takes this free-format layer II only at ${lowest} to ${highest} kbit/s; use the decoder mp3`,
  );
}

/** The same audio, padded to a frame of the top bitrate. */
export function atTopBitrate(frame: Uint8Array): Uint8Array {
  const relabelled = copyOf(frame);
  relabelled[BITRATE_BYTE] |= TOP_BITRATE_INDEX;
  const padded = new Uint8Array(parseMpegHeader(relabelled)?.frameBytes ?? 0);
  padded.set(relabelled);
  return padded;
}

/** mpg123 cannot be told of a loss, after which its bit reservoir holds the wrong bytes. This counts the right ones. */
export class ReservoirGuard {
  #soundBytes = 0;

  noteLoss(): void {
    this.#soundBytes = 0;
  }

  /** A layer III frame as it is or, if it borrows lost bytes, a silent one that still adds its own to the reservoir. */
  pass(frame: Uint8Array, header: MpegHeader): Uint8Array {
    const start = sideInfoStartOf(header);
    const end = start + header.sideInfoBytes;
    const reservoirBits = reservoirBitsOf(header);
    const soundBytes = this.#soundBytes;
    this.#soundBytes += frame.length - end;
    if (bitsAt(frame, 8 * start, reservoirBits) <= soundBytes) return frame;
    const silent = copyOf(frame).fill(0, start, end);
    // mpg123 keeps only what a frame borrows.
    viewOf(silent).setUint16(start, soundBytes << (16 - reservoirBits));
    return silent;
  }
}
