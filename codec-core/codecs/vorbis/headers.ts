import { ByteCursor } from '../../byte-cursor.js';
import { concatBytes, fromLatin1, hasText } from '../../bytes.js';
import { damaged, unsupported } from '../../errors.js';
import { checkLimit } from '../../limits.js';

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

export const VORBIS_SIGNATURE_BYTES = 7;
const IDENTIFICATION_BYTES = 30;

/** No vendor and no comments. */
const EMPTY_COMMENT = fromLatin1('\x03vorbis\0\0\0\0\0\0\0\0\x01');

export const isVorbisIdentification = (packet: Uint8Array): boolean => hasText(packet, 0, '\x01vorbis');
export const isVorbisSetup = (packet: Uint8Array): boolean => hasText(packet, 0, '\x05vorbis');

/** Takes apart a `codecConfig`: the byte 2, the Xiph-laced sizes of two headers, then all three; or just the three. */
export function splitVorbisHeaders(lacedHeaders: Uint8Array): VorbisHeaders {
  if (isVorbisIdentification(lacedHeaders)) return splitUnlaced(lacedHeaders);
  const cursor = new ByteCursor(lacedHeaders, 'The Vorbis setup data');
  if (cursor.u8() !== 2) throw damaged('The Vorbis setup data is not three Xiph-laced headers');
  const [identificationBytes, commentBytes] = [cursor.xiphSize(), cursor.xiphSize()];
  return {
    identification: cursor.bytes(identificationBytes),
    comment: cursor.bytes(commentBytes),
    setup: cursor.bytes(),
  };
}

/** The comment header is walked, since its text could hold the setup header's signature. */
function splitUnlaced(headers: Uint8Array): VorbisHeaders {
  const cursor = new ByteCursor(headers, 'The Vorbis setup data', true);
  const identification = cursor.bytes(IDENTIFICATION_BYTES);
  if (hasText(headers, IDENTIFICATION_BYTES, '\x03vorbis')) {
    cursor.skip(VORBIS_SIGNATURE_BYTES);
    cursor.skip(cursor.u32());
    for (let commentCount = cursor.u32(); commentCount > 0; commentCount--) cursor.skip(cursor.u32());
  }
  // The framing bit follows, and taggers may leave padding after that.
  let setupOffset = headers.length - cursor.bytes().length;
  while (setupOffset < headers.length && !hasText(headers, setupOffset, '\x05vorbis')) setupOffset++;
  const comment = headers.subarray(IDENTIFICATION_BYTES, setupOffset);
  return { identification, comment, setup: headers.subarray(setupOffset) };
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
  cursor.skip(VORBIS_SIGNATURE_BYTES);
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
