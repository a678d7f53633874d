// A sync frame's synchronisation and bit stream information. None of its levels is applied, so they are passed over.
import { Bits } from '../../common/bits';
import { Span, tableAt } from '../../common/span';
import { mapOfMode } from '../locations';

export const MAX_FRAME_BYTES = 4096;
const SYNC_BYTES = 6;

const SAMPLE_RATES = memory.data<i32>([48000, 44100, 32000]);
const BIT_RATES_KBPS = memory.data<u16>([
  32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640,
]);
const MAIN_CHANNELS = memory.data<u8>([2, 1, 2, 3, 3, 4, 4, 5]);

/** `strmtyp`. AC-3 counts as converted, since neither has the fields that only `Independent` has. */
export enum StreamType {
  Independent,
  Dependent,
  Converted,
}

/** The values of `acmod` that the syntax singles out. */
export enum Mode {
  DualMono,
  Mono,
  Stereo,
}

export class Header {
  static isEnhanced: bool = false;
  static streamType: StreamType = StreamType.Independent;
  static substreamId: i32 = 0;
  static frameBytes: i32 = 0;
  static blockCount: i32 = 0;
  static sampleRate: i32 = 0;
  /** `fscod`, or `fscod2` if E-AC-3 halves the rate. */
  static rateCode: i32 = 0;
  static hasSecondRateCode: bool = false;
  /** How many times `bsid` halves the rate of AC-3. */
  static rateShift: i32 = 0;

  // These are set by `readStreamInfo`.
  static acmod: i32 = 0;
  static mainCount: i32 = 0;
  /** With the LFE. */
  static channelCount: i32 = 0;
  static chanmap: i32 = 0;

  static get hasLfe(): bool {
    return Header.channelCount > Header.mainCount;
  }

  /** Whether the frame is of independent substream 0, and so begins another stretch of time. */
  static get opensPacket(): bool {
    return Header.streamType !== StreamType.Dependent && Header.substreamId === 0;
  }
}

/** Reads a frame's size and kind. False if no valid header is there. */
export function readSyncInfo(frame: usize, availableBytes: i32): bool {
  const bytes = changetype<Span<u8>>(frame);
  if (availableBytes < SYNC_BYTES || bytes[0] !== 0x0b || bytes[1] !== 0x77) return false;
  const bsid = (bytes[5] as i32) >> 3;
  Header.isEnhanced = bsid > 10;
  if (Header.isEnhanced) return bsid <= 16 && readEnhancedSyncInfo(((bytes[2] as i32) << 8) | bytes[3], bytes[4]);

  const fscod = (bytes[4] as i32) >> 6;
  const frmsizecod = (bytes[4] as i32) & 0x3f;
  if (fscod === 3 || frmsizecod > 37) return false;
  const fullRate = tableAt<i32>(SAMPLE_RATES)[fscod];
  const kbps: i32 = tableAt<u16>(BIT_RATES_KBPS)[frmsizecod >> 1];
  Header.frameBytes = 2 * ((96000 * kbps) / fullRate + (fscod === 1 ? frmsizecod & 1 : 0));
  Header.streamType = StreamType.Converted;
  Header.substreamId = 0;
  Header.blockCount = 6;
  Header.rateCode = fscod;
  Header.rateShift = max(bsid - 8, 0);
  Header.sampleRate = fullRate >> Header.rateShift;
  return true;
}

function readEnhancedSyncInfo(word: i32, codes: i32): bool {
  if (word >> 14 === 3 || codes >> 4 === 15) return false;
  const isHalved = codes >> 6 === 3;
  const secondCode = (codes >> 4) & 3;
  Header.streamType = word >> 14;
  Header.substreamId = (word >> 11) & 7;
  Header.frameBytes = 2 * (word & 0x7ff) + 2;
  Header.blockCount = isHalved || secondCode === 3 ? 6 : secondCode + 1;
  Header.rateCode = isHalved ? secondCode : codes >> 6;
  Header.hasSecondRateCode = isHalved;
  Header.rateShift = 0;
  Header.sampleRate = tableAt<i32>(SAMPLE_RATES)[Header.rateCode] >> (isHalved ? 1 : 0);
  return Header.frameBytes > SYNC_BYTES;
}

/** Passes over a flag, and the field that follows if it is set. */
export function skipOptional(bitCount: i32): void {
  if (Bits.flag()) Bits.skip(bitCount);
}

function hasThreeFront(): bool {
  return Header.acmod > Mode.Stereo && (Header.acmod & 1) === 1;
}

function hasSurround(): bool {
  return Header.acmod >= 4;
}

/** Each channel of dual mono has levels of its own. */
export function levelSetCount(): i32 {
  return Header.acmod === Mode.DualMono ? 2 : 1;
}

/** Reads the rest of the header from the start of the frame that `Bits` has open. */
export function readStreamInfo(): void {
  if (Header.isEnhanced) readEnhancedInfo();
  else readPlainInfo();
  if (Bits.flag()) Bits.skip(8 * (Bits.read(6) + 1)); // addbsi
}

function setMode(hasLfe: bool): void {
  Header.mainCount = tableAt<u8>(MAIN_CHANNELS)[Header.acmod];
  Header.channelCount = Header.mainCount + (hasLfe ? 1 : 0);
  Header.chanmap = mapOfMode(Header.acmod, hasLfe);
}

function readPlainInfo(): void {
  Bits.skip(8 * SYNC_BYTES);
  Header.acmod = Bits.read(3);
  if (hasThreeFront()) Bits.skip(2); // cmixlev
  if (hasSurround() || Header.acmod === Mode.Stereo) Bits.skip(2); // surmixlev or dsurmod
  setMode(Bits.flag());
  for (let set = 0; set < levelSetCount(); set++) {
    Bits.skip(5); // dialnorm
    skipOptional(8); // compr
    skipOptional(8); // langcod
    skipOptional(7); // The mixing room.
  }
  Bits.skip(2); // Copyright and originality.
  skipOptional(14); // Two time codes, or more downmix levels.
  skipOptional(14);
}

function readEnhancedInfo(): void {
  Bits.skip(36);
  Header.acmod = Bits.read(3);
  setMode(Bits.flag());
  Bits.skip(5); // bsid
  for (let set = 0; set < levelSetCount(); set++) {
    Bits.skip(5); // dialnorm
    skipOptional(8); // compr
  }
  if (Header.streamType === StreamType.Dependent && Bits.flag()) Header.chanmap = Bits.read(16);
  if (Bits.flag()) skipMixingData();
  if (Bits.flag()) skipInformation();
  if (Header.streamType === StreamType.Independent && Header.blockCount < 6) Bits.skip(1); // convsync
  if (Header.streamType === StreamType.Converted && (Header.blockCount === 6 || Bits.flag())) Bits.skip(6); // frmsizecod
}

function skipMixingData(): void {
  if (Header.acmod > Mode.Stereo) Bits.skip(2); // dmixmod
  if (hasThreeFront()) Bits.skip(6);
  if (hasSurround()) Bits.skip(6);
  if (Header.hasLfe) skipOptional(5);
  if (Header.streamType !== StreamType.Independent) return;

  for (let set = 0; set <= levelSetCount(); set++) skipOptional(6); // The scales of this programme and another.
  const mixdef = Bits.read(2);
  if (mixdef === 3) Bits.skip(8 * (Bits.read(5) + 2));
  else if (mixdef > 0) Bits.skip(mixdef === 1 ? 5 : 12);
  if (Header.acmod < Mode.Stereo) for (let set = 0; set < levelSetCount(); set++) skipOptional(14); // Panning.
  if (!Bits.flag()) return;
  if (Header.blockCount === 1) Bits.skip(5);
  else for (let block = 0; block < Header.blockCount; block++) skipOptional(5);
}

function skipInformation(): void {
  Bits.skip(5); // bsmod, copyright and originality.
  if (Header.acmod === Mode.Stereo) Bits.skip(4); // Surround and headphone encoding.
  if (Header.acmod >= 6) Bits.skip(2); // dsurexmod
  for (let set = 0; set < levelSetCount(); set++) skipOptional(8); // The mixing room.
  if (!Header.hasSecondRateCode) Bits.skip(1); // sourcefscod
}
