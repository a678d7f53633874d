// What a track's frames went through before they were stored: header stripping, and WebM's encryption.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import type { Subsample } from '../../../codec-core/decryptor.js';
import { type DecantError, damaged, unsupported } from '../../../codec-core/errors.js';
import type { Payload } from '../../shared/stamps/packet-group.js';
import type { Master } from './ebml.js';
import { Id } from './ids.js';

const Scope = { frames: 1, codecPrivate: 2 } as const;
const ENCRYPTION_TYPE = 1;
const COMPRESSIONS = ['zlib', 'bzip2', 'LZO'];
const HEADER_STRIPPING = 3;
/** Real files have one or two encodings and strip a few bytes. Many would let a small file fill any memory. */
const MAX_ENCODINGS = 4;
const MAX_STRIPPED_FRAME_BYTES = 32;
const AES = 5;
const COUNTER_MODE = 1;
const KEY_ID_BYTES = 16;
const IV_BYTES = 8;
const Signal = { encrypted: 1, partitioned: 2 } as const;

export interface Encodings {
  /** What was stripped from the front of every frame, and of the CodecPrivate. */
  framePrefix: Uint8Array;
  privatePrefix: Uint8Array;
  /** Set if frames begin with a signal byte. */
  keyId?: Uint8Array;
  /** Why the frames cannot be restored. */
  refusal?: DecantError;
}

export function parseEncodings(contentEncodings: Master): Encodings {
  const encodings: Encodings = { framePrefix: NO_BYTES, privatePrefix: NO_BYTES };
  const orderOf = (encoding: Master): number => encoding.unsigned(Id.contentEncodingOrder) ?? 0;
  const listed: Master[] = [];
  for (const encoding of contentEncodings.masters(Id.contentEncoding)) {
    if (listed.push(encoding) <= MAX_ENCODINGS) continue;
    return { ...encodings, refusal: unsupported(`More than ${MAX_ENCODINGS} Matroska encodings are not supported`) };
  }
  // In the order in which they were applied.
  for (const encoding of listed.sort((a, b) => orderOf(a) - orderOf(b))) {
    if (encodings.keyId)
      encodings.refusal ??= unsupported('Matroska frames that were altered after encryption are not supported');
    if (encoding.unsigned(Id.contentEncodingType) === ENCRYPTION_TYPE) addEncryption(encodings, encoding);
    else addCompression(encodings, encoding);
  }
  return encodings;
}

function addCompression(encodings: Encodings, encoding: Master): void {
  const compression = encoding.master(Id.contentCompression);
  const algorithm = compression.unsigned(Id.contentCompAlgo) ?? 0;
  if (algorithm !== HEADER_STRIPPING) {
    const name = COMPRESSIONS[algorithm] ?? `method ${algorithm}`;
    encodings.refusal ??= unsupported(`Matroska audio that is compressed again with ${name} is not supported`);
    return;
  }
  const stripped = compression.bytes(Id.contentCompSettings) ?? NO_BYTES;
  const scope = encoding.unsigned(Id.contentEncodingScope) ?? Scope.frames;
  if (scope & Scope.frames) encodings.framePrefix = concatBytes([encodings.framePrefix, stripped]);
  if (scope & Scope.codecPrivate) encodings.privatePrefix = concatBytes([encodings.privatePrefix, stripped]);
  if (encodings.framePrefix.length > MAX_STRIPPED_FRAME_BYTES) {
    encodings.refusal ??= unsupported(
      `Matroska frames with more than ${MAX_STRIPPED_FRAME_BYTES} bytes stripped from each are not supported`,
    );
  }
}

function addEncryption(encodings: Encodings, encoding: Master): void {
  const encryption = encoding.master(Id.contentEncryption);
  const mode = encryption.master(Id.contentEncAesSettings).unsigned(Id.aesCipherMode) ?? COUNTER_MODE;
  encodings.keyId = encryption.bytes(Id.contentEncKeyId) ?? NO_BYTES;
  if (encryption.unsigned(Id.contentEncAlgo) !== AES || mode !== COUNTER_MODE) {
    encodings.refusal ??= unsupported('Matroska encryption other than AES in counter mode is not supported');
  } else if (encodings.keyId.length !== KEY_ID_BYTES) {
    encodings.refusal ??= unsupported(
      `A WebM key ID of ${encodings.keyId.length} bytes is not supported; it must have 16`,
    );
  }
}

/** The packet that a stored frame stands for. Throws `INPUT_DATA_ERROR` if its encryption header is malformed. */
export function restoreFrame(frame: Uint8Array, { framePrefix, keyId }: Encodings): Payload {
  const withPrefix = (bytes: Uint8Array): Uint8Array =>
    framePrefix.length > 0 ? concatBytes([framePrefix, bytes]) : bytes;
  if (!keyId) return { data: withPrefix(frame) };
  const fields = new ByteCursor(frame, 'An encrypted WebM frame');
  const signal = fields.u8();
  if ((signal & Signal.encrypted) === 0) return { data: withPrefix(fields.bytes()) };

  const iv = fields.bytes(IV_BYTES);
  const partitions = signal & Signal.partitioned ? Array.from({ length: fields.u8() }, () => fields.u32()) : [0];
  const data = withPrefix(fields.bytes());
  if (partitions.length === 1 && partitions[0] + framePrefix.length === 0)
    return { data, cencInfo: { scheme: 'cenc', keyId, iv } };
  const subsamples = subsamplesOf(
    partitions.map((offset) => offset + framePrefix.length),
    data.length,
  );
  return { data, cencInfo: { scheme: 'cenc', keyId, iv, subsamples } };
}

/** The offsets cut a frame into parts that are clear and encrypted by turns. */
function subsamplesOf(offsets: readonly number[], frameBytes: number): Subsample[] {
  const subsamples: Subsample[] = [];
  for (let index = 0; index <= offsets.length; index += 2) {
    const [start, middle, end] = [
      offsets[index - 1] ?? 0,
      offsets[index] ?? frameBytes,
      offsets[index + 1] ?? frameBytes,
    ];
    if (middle < start || end < middle) throw damaged("An encrypted WebM frame's partitions are out of order");
    subsamples.push({ clearBytes: middle - start, protectedBytes: end - middle });
  }
  return subsamples;
}
