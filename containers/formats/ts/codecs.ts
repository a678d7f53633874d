// What the stream types and descriptors of a program map stand for, in MPEG, ATSC, DVB, HLS and on Blu-ray.

import { toHex } from '../../../codec-core/bytes.js';
import { opusTransportSyntax } from '../../../codec-core/codecs/opus/transport.js';
import { unlessMalformed } from '../../../codec-core/errors.js';
import { type Coding, foreignCoding, framedCoding, SYNCED_FRAMES } from '../../shared/systems/coding.js';
import { type Descriptor, registrationsOf } from '../../shared/systems/descriptors.js';
import { BLU_RAY_PCM, SMPTE_302 } from './pcm.js';

export interface StreamKind {
  readonly coding: Coding;
  /** False for a private stream that does not say what it is. */
  readonly isAudio: boolean;
  /** The codec's name, if it is one that Decant lacks. */
  readonly foreignCodec?: string;
  /** The codec that the stream is in, should `coding` find nothing. */
  readonly fallbackCodec?: string;
  readonly isSampleAes?: boolean;
}

const audio = (coding: Coding): StreamKind => ({ coding, isAudio: true });
const foreign = (codec: string): StreamKind => ({ ...audio(foreignCoding(codec)), foreignCodec: codec });

export const UNDECLARED: StreamKind = { coding: SYNCED_FRAMES, isAudio: false };
const SYNCED = audio(SYNCED_FRAMES);
/** HLS's SAMPLE-AES leaves the headers of frames clear. */
const ENCRYPTED: StreamKind = { ...SYNCED, isSampleAes: true };
const DTS = foreign('dts');
const AC4 = foreign('ac4');
/** Blu-ray sends an AC-3 version along with TrueHD, in PES packets of its own. */
const TRUEHD: StreamKind = { ...audio({ ...SYNCED_FRAMES, key: 'core', extensionId: 0x76 }), fallbackCodec: 'truehd' };

const BY_TYPE = new Map([
  [0x03, SYNCED], // MPEG-1 audio
  [0x04, SYNCED], // MPEG-2 audio
  [0x0f, SYNCED], // ADTS
  [0x11, SYNCED], // LOAS
  [0x81, SYNCED], // AC-3
  [0x87, SYNCED], // E-AC-3
  [0x1c, foreign('aac-unframed')],
  [0x2d, foreign('mpegh')],
  [0xc1, ENCRYPTED], // AC-3
  [0xc2, ENCRYPTED], // E-AC-3
  [0xcf, ENCRYPTED], // ADTS
]);
const BY_BLU_RAY_TYPE = new Map([
  [0x80, audio(BLU_RAY_PCM)],
  [0x82, DTS],
  [0x83, TRUEHD],
  [0x84, SYNCED], // E-AC-3 around an AC-3 core
  [0x85, DTS],
  [0x86, DTS],
  [0xa1, SYNCED], // Secondary E-AC-3
  [0xa2, DTS],
]);
const BY_DESCRIPTOR = new Map([
  [0x6a, SYNCED], // AC-3
  [0x7a, SYNCED], // E-AC-3
  [0x7b, DTS],
  [0x7c, SYNCED], // AAC
]);
const BY_EXTENSION = new Map([
  [0x0e, DTS],
  [0x15, AC4],
  [0x21, DTS],
]);
const BY_REGISTRATION = new Map([
  ['AC-3', SYNCED],
  ['EAC3', SYNCED],
  ['AC-4', AC4],
  ['DTS1', DTS],
  ['DTS2', DTS],
  ['DTS3', DTS],
  ['DTSH', DTS],
  ['BSSD', audio(SMPTE_302)],
]);

/** Private data, and Blu-ray's types for DTS and Dolby, which muxers also use without saying so. */
const UNDECLARED_TYPES = [0x06, 0x82, 0x83, 0x84, 0x85, 0x8a];
/** Teletext and subtitles, the usual private streams that are not audio. */
const TEXT_TAGS = [0x45, 0x46, 0x56, 0x59];
const EXTENSION_TAG = 0x7f;
const OPUS_EXTENSION = 0x80;

function opusKind(extensions: readonly Uint8Array[]): StreamKind {
  // Any decoder can play one stream, mono or stereo, as stereo.
  const config = extensions.find((body) => body[0] === OPUS_EXTENSION)?.subarray(1) ?? Uint8Array.of(2);
  const syntax = unlessMalformed(() => opusTransportSyntax(config));
  return syntax ? audio(framedCoding(`opus-${toHex(config)}`, [syntax])) : foreign('opus-unmapped');
}

/** Undefined for a stream that is not audio. */
export function kindOf(type: number, descriptors: readonly Descriptor[], isBluRay: boolean): StreamKind | undefined {
  const registrations = registrationsOf(descriptors);
  const extensions = descriptors.filter(({ tag }) => tag === EXTENSION_TAG).map(({ body }) => body);
  const declared = [
    BY_TYPE.get(type),
    isBluRay || registrations.includes('HDMV') ? BY_BLU_RAY_TYPE.get(type) : undefined,
    ...descriptors.map(({ tag }) => BY_DESCRIPTOR.get(tag)),
    ...registrations.map((name) => BY_REGISTRATION.get(name)),
    ...extensions.map((body) => BY_EXTENSION.get(body[0])),
  ].find(Boolean);
  if (declared) return declared;
  if (registrations.includes('Opus')) return opusKind(extensions);
  const isText = descriptors.some(({ tag }) => TEXT_TAGS.includes(tag));
  return UNDECLARED_TYPES.includes(type) && !isText ? UNDECLARED : undefined;
}
