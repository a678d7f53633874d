import { ByteCursor } from '../../byte-cursor.js';
import { concatBytes, hasText } from '../../bytes.js';
import { Speaker, toWavOrder } from '../../channel-layout.js';
import { damaged, unsupported } from '../../errors.js';
import { MIME } from '../../format.js';
import { checkLimit } from '../../limits.js';
import type { CodecDescription, FrameCounter } from '../descriptor.js';
import { bitsFor, readLongBlockModes } from './modes.js';

export interface VorbisHeaders {
  readonly identification: Uint8Array;
  readonly comment: Uint8Array;
  readonly setup: Uint8Array;
}

/** Vorbis I section 4.2.2. */
export interface VorbisIdentification {
  readonly channelCount: number;
  readonly sampleRate: number;
  /** Bits a second; 0 if it is not given. */
  readonly nominalBitrate: number;
  readonly shortBlockFrames: number;
  readonly longBlockFrames: number;
}

const SIGNATURE_BYTES = 7;

/** No vendor and no comments. */
const EMPTY_COMMENT = Uint8Array.from('\x03vorbis\0\0\0\0\0\0\0\0\x01', (character) => character.charCodeAt(0));

export const isVorbisIdentification = (packet: Uint8Array): boolean => hasText(packet, 0, '\x01vorbis');
export const isVorbisSetup = (packet: Uint8Array): boolean => hasText(packet, 0, '\x05vorbis');

/** Takes apart a `codecConfig`: the byte 2, the Xiph-laced sizes of two headers, then all three. */
export function splitVorbisHeaders(lacedHeaders: Uint8Array): VorbisHeaders {
  const cursor = new ByteCursor(lacedHeaders, 'The Vorbis setup data');
  if (cursor.u8() !== 2) throw damaged('The Vorbis setup data is not three Xiph-laced headers');
  const readSize = (): number => {
    let byteCount = 0;
    for (let part = 255; part === 255; byteCount += part) part = cursor.u8();
    return byteCount;
  };
  const [identificationBytes, commentBytes] = [readSize(), readSize()];
  return {
    identification: cursor.bytes(identificationBytes),
    comment: cursor.bytes(commentBytes),
    setup: cursor.bytes(),
  };
}

/** Makes a `codecConfig`. Decoding needs no comments, so it gets an empty comment header. */
export function joinVorbisHeaders(identification: Uint8Array, setup: Uint8Array): Uint8Array {
  const lacedSize = ({ length }: Uint8Array): Uint8Array =>
    new Uint8Array(Math.floor(length / 255) + 1).fill(255).fill(length % 255, -1);
  const headers = [identification, EMPTY_COMMENT, setup];
  return concatBytes([Uint8Array.of(2), lacedSize(identification), lacedSize(EMPTY_COMMENT), ...headers]);
}

export function parseVorbisIdentification(header: Uint8Array): VorbisIdentification {
  if (!isVorbisIdentification(header)) throw damaged('The Vorbis identification header is missing');
  const cursor = new ByteCursor(header, 'The Vorbis identification header', true);
  cursor.skip(SIGNATURE_BYTES);
  const version = cursor.u32();
  if (version !== 0) throw unsupported(`Version ${version} of Vorbis is not supported`);
  const channelCount = cursor.u8();
  const sampleRate = cursor.u32();
  const [_maxBitrate, nominalBitrate, _minBitrate] = [cursor.i32(), cursor.i32(), cursor.i32()];
  const blockExponents = cursor.u8();
  const shortBlockFrames = 1 << (blockExponents & 15);
  const longBlockFrames = 1 << (blockExponents >> 4);
  if (channelCount === 0 || sampleRate === 0) throw damaged('The Vorbis header declares no channels or no rate');
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  if (shortBlockFrames < 64 || shortBlockFrames > longBlockFrames || longBlockFrames > 8192) {
    throw damaged(`The Vorbis block sizes ${shortBlockFrames} and ${longBlockFrames} are illegal`);
  }
  return { channelCount, sampleRate, nominalBitrate: Math.max(nominalBitrate, 0), shortBlockFrames, longBlockFrames };
}

const { frontLeft, frontRight, frontCenter, lowFrequency, backLeft, backRight, backCenter, sideLeft, sideRight } =
  Speaker;

/** By channel count: Vorbis I section 4.3.9. */
const SPEAKERS: readonly (readonly number[])[] = [
  [],
  [frontCenter],
  [frontLeft, frontRight],
  [frontLeft, frontCenter, frontRight],
  [frontLeft, frontRight, backLeft, backRight],
  [frontLeft, frontCenter, frontRight, backLeft, backRight],
  [frontLeft, frontCenter, frontRight, backLeft, backRight, lowFrequency],
  [frontLeft, frontCenter, frontRight, sideLeft, sideRight, backCenter, lowFrequency],
  [frontLeft, frontCenter, frontRight, sideLeft, sideRight, backLeft, backRight, lowFrequency],
];

/** The speakers, and for each channel in WAV order its index in Vorbis order. Past eight there are no positions. */
export function vorbisChannelOrder(channelCount: number): { layout: number; sourceChannels: number[] } {
  if (channelCount < SPEAKERS.length) return toWavOrder(SPEAKERS[channelCount]);
  return { layout: 0, sourceChannels: Array.from({ length: channelCount }, (_, index) => index) };
}

export function describeVorbis(lacedHeaders: Uint8Array): CodecDescription {
  const { identification, setup } = splitVorbisHeaders(lacedHeaders);
  const { sampleRate, channelCount, nominalBitrate } = parseVorbisIdentification(identification);
  const format = {
    sampleRate,
    channelCount,
    channelLayout: vorbisChannelOrder(channelCount).layout,
    codecConfig: joinVorbisHeaders(identification, setup),
    ...(nominalBitrate > 0 && { bitrate: nominalBitrate }),
  };
  return { codec: 'vorbis', mime: MIME.vorbis, format };
}

/** A packet yields a quarter of its block and a quarter of the one before; the first, and the first after `reset`, none. */
export function vorbisFrameCounter(lacedHeaders: Uint8Array): Required<FrameCounter> {
  const { identification, setup } = splitVorbisHeaders(lacedHeaders);
  const { channelCount, shortBlockFrames, longBlockFrames } = parseVorbisIdentification(identification);
  if (!isVorbisSetup(setup)) throw damaged('The Vorbis setup header is missing');
  const blockFramesByMode = readLongBlockModes(setup.subarray(SIGNATURE_BYTES), channelCount).map((isLong) =>
    isLong ? longBlockFrames : shortBlockFrames,
  );
  const modeMask = (1 << bitsFor(blockFramesByMode.length - 1)) - 1;
  let previousBlockFrames = 0;
  return {
    count(packet) {
      const isAudio = packet.length > 0 && (packet[0] & 1) === 0;
      const blockFrames = blockFramesByMode[(packet[0] >> 1) & modeMask];
      if (!isAudio || blockFrames === undefined) return undefined;
      const frameCount = previousBlockFrames && (previousBlockFrames + blockFrames) / 4;
      previousBlockFrames = blockFrames;
      return frameCount;
    },
    reset() {
      previousBlockFrames = 0;
    },
  };
}
