import { hasText, latin1 } from '../codec-core/bytes.js';
import { DecantError, damaged, unsupported } from '../codec-core/errors.js';
import { LIMITS } from '../codec-core/limits.js';

/** A name, and the bytes at an offset that give the format away. */
type Magic = readonly [name: string, byteOffset: number, ...texts: string[]];

const OTHER_MEDIA: readonly Magic[] = [
  ['DTS', 0, '\x7f\xfe\x80\x01', '\xfe\x7f\x01\x80', '\x1f\xff\xe8\x00', '\xff\x1f\x00\xe8', 'dX %', 'DTSHDHDR'],
  ['Dolby TrueHD or MLP', 4, '\xf8\x72\x6f\xba', '\xf8\x72\x6f\xbb'],
  ['AC-4', 0, '\xac\x40\xff\xff', '\xac\x41\xff\xff'],
  ['WMA or WMV (ASF)', 0, '\x30\x26\xb2\x75\x8e\x66\xcf\x11'],
  ['WavPack', 0, 'wvpk'],
  ['Musepack', 0, 'MPCK', 'MP+\x07', 'MP+\x17'],
  ['True Audio (TTA)', 0, 'TTA1'],
  ['TAK', 0, 'tBaK'],
  ['OptimFROG', 0, 'OFR '],
  ['Shorten', 0, 'ajkg'],
  ['DSD', 0, 'DSD ', 'FRM8'],
  ['AAC in ADIF', 0, 'ADIF'],
  ['RealMedia', 0, '.RMF', '.ra\xfd'],
  ['xWMA', 8, 'XWMA'],
  ['QCELP (QCP)', 8, 'QLCM'],
  ['IFF 8SVX', 8, '8SVX'],
  ['NUT', 0, 'nut/multimedia'],
  ['Windows recorded TV (WTV)', 0, '\xb7\xd8\x00\x20\x37\x49\xda\x11'],
  ['Nullsoft video (NSV)', 0, 'NSVf', 'NSVs'],
  ['a Flash animation (SWF)', 0, 'FWS', 'CWS', 'ZWS'],
  ['DV', 0, '\x1f\x07\x00\x3f', '\x1f\x07\x00\xbf'],
  ['Bink or Smacker video', 0, 'BIK', 'KB2', 'SMK2', 'SMK4'],
  ['NuppelVideo', 0, 'NuppelVideo', 'MythTVVideo'],
  ['GXF', 0, '\x00\x00\x00\x00\x01\xbc'],
  ['a Digital Speech Standard dictation (DSS)', 1, 'dss', 'ds2'],
  ['MIDI', 0, 'MThd'],
  ['Creative Voice (VOC)', 0, 'Creative Voice'],
  ['SILK', 0, '#!SILK', '\x02#!SILK'],
  ['iLBC', 0, '#!iLBC'],
];

/** Some of these can hold MP3 frames, which a search for sync would find and play. */
const NOT_AUDIO: readonly Magic[] = [
  ['a PNG image', 0, '\x89PNG'],
  ['a JPEG image', 0, '\xff\xd8\xff'],
  ['a GIF image', 0, 'GIF87a', 'GIF89a'],
  ['a WebP image', 8, 'WEBP'],
  [
    'a bare video stream',
    0,
    '\0\0\x01\xb3',
    '\0\0\x01\xb0',
    '\0\0\0\x01\x67',
    '\0\0\0\x01\x40\x01',
    'YUV4MPEG2',
    'DKIF',
  ],
  ['a PDF document', 0, '%PDF-'],
  ['a ZIP archive', 0, 'PK\x03\x04'],
  ['a RAR archive', 0, 'Rar!'],
  ['a 7-Zip archive', 0, '7z\xbc\xaf'],
  ['a gzip file', 0, '\x1f\x8b\x08'],
  ['a program', 0, '\x7fELF', '\x00asm'],
  ['a web page', 0, '<!DOCTYPE', '<!doctype', '<html'],
  ['a playlist', 0, '[playlist]'],
];

const MANIFESTS: readonly Magic[] = [
  ['a playlist', 0, '#EXTM3U'],
  ['an XML document', 0, '<?xml', '<MPD'],
];
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const MANIFEST_ADVICE = 'openManifest from decant-audio/streaming, or --manifest';

const WEBM_CLUSTER = '\x1f\x43\xb6\x75';

function nameIn(magics: readonly Magic[], head: Uint8Array): string | undefined {
  return magics.find(([, byteOffset, ...texts]) => texts.some((text) => hasText(head, byteOffset, text)))?.[0];
}

const lacking = (name: string): DecantError => unsupported(`The input is ${name}, which Decant cannot decode`);

/** Throws if the first bytes show a format that Decant lacks, or a file that is not audio. */
export function refuseBySignature(head: Uint8Array): void {
  const media = nameIn(OTHER_MEDIA, head);
  if (media) throw lacking(media);
  if (hasText(head, 0, WEBM_CLUSTER)) {
    throw damaged(
      'The WebM header is missing: this is a later chunk of a recording, and needs the first joined in front of it',
    );
  }
  const other = nameIn(NOT_AUDIO, head);
  if (other) throw new DecantError('UNSUPPORTED_FORMAT', `The input is ${other}, not audio`);
  const manifest = nameIn(MANIFESTS, head.subarray(hasText(head, 0, BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0));
  if (manifest) throw notFollowed(manifest);
}

function notFollowed(name: string): DecantError {
  const advice = `To follow the URLs of an HLS playlist or a DASH manifest, use ${MANIFEST_ADVICE}`;
  return new DecantError('UNSUPPORTED_FORMAT', `The input is ${name}, not audio. ${advice}`);
}

/** For a segment that is read by itself, though only its playlist leads to its key. */
export function playlistNeeded(): DecantError {
  const advice = `open its playlist with ${MANIFEST_ADVICE}`;
  return new DecantError('DRM_DECRYPT_FAILED', `The audio is encrypted with HLS SAMPLE-AES; ${advice}`);
}

/** The error for input in which no stream was found. */
export function unknownFormat(head: Uint8Array): DecantError {
  // A comment or blank lines may come first.
  if (/<MPD\s|^\s*#EXTM3U/.test(latin1(head.subarray(0, 1024)))) return notFollowed('a manifest');
  const limit = LIMITS.syncSearchBytes;
  const extent = head.length > limit ? `, as far as the limit syncSearchBytes of ${limit}` : '';
  return new DecantError(
    'UNSUPPORTED_FORMAT',
    `The input is not in any audio format that Decant knows${extent}. If it is audio with no header, describe it with the option rawInput or --raw-input`,
  );
}
