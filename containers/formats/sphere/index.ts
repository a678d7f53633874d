// NIST SPHERE, the format of speech corpora: a header of text, then the samples.

import { latin1 } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeUnsupported, timingOf } from '../../../codec-core/codecs/descriptor.js';
import { A_LAW, describePcm, findPcmEncoding, MU_LAW } from '../../../codec-core/codecs/pcm/index.js';
import { damaged, printable } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { openSound } from '../../shared/sound/index.js';

/** The signature and the size of the whole header, each on a line of eight bytes. */
const OPENING_BYTES = 16;

/** A line of the header is a name, a type (integer, real, or a string and its length) and a value. */
const FIELD = /^(\w+) +-(?:i|r|s\d+) +(.*)/;
/** No others are kept, as a header may have any number. */
const FIELD_NAMES = [
  'channel_count',
  'channels_interleaved',
  'sample_byte_format',
  'sample_coding',
  'sample_count',
  'sample_n_bytes',
  'sample_rate',
] as const;

type Fields = Partial<Record<(typeof FIELD_NAMES)[number], string>>;

const G711_CODINGS = new Map([
  ['ulaw', MU_LAW],
  ['mu-law', MU_LAW],
  ['alaw', A_LAW],
]);

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const fields = await readHeader(reader);
  const description = describe(fields);
  // A writer to a pipe states no count, or 0.
  const frameCount = numberOf(fields, 'sample_count', 0);
  const frameBytes = timingOf(description).block?.byteCount ?? 0;
  const sound = { description, byteOffset: reader.position, byteCount: frameCount * frameBytes || undefined };
  return openSound('sphere', reader, sound, options);
}

async function readHeader(reader: ByteReader): Promise<Fields> {
  const sizeText = /^NIST_1A\s+(\d+)\s/.exec(latin1(await reader.peek(OPENING_BYTES + 8)))?.[1];
  const headerBytes = Number(sizeText);
  if (!(headerBytes >= OPENING_BYTES)) throw damaged('The SPHERE header does not state a possible size for itself');
  checkLimit('headerBytes', headerBytes, 'The size of the SPHERE header');
  const header = await reader.read(headerBytes);
  if (header.length < headerBytes) throw damaged('The SPHERE header is cut short');

  const fields: Fields = {};
  for (const [line] of new TextDecoder().decode(header).matchAll(/[^\r\n]+/g)) {
    if (line.startsWith('end_head')) return fields;
    const [, name, value] = FIELD.exec(line) ?? [];
    const known = FIELD_NAMES.find((candidate) => candidate === name);
    if (known) fields[known] = value.trim().toLowerCase();
  }
  throw damaged(`The SPHERE header has no "end_head" within the ${headerBytes} bytes that it states`);
}

/** Some writers give numbers the type of a string, so the type is not heeded. Only the rate may have a fraction. */
function numberOf(fields: Fields, name: keyof Fields, fallback?: number): number {
  const text = fields[name];
  if (text === undefined && fallback !== undefined) return fallback;
  if (text === undefined) throw damaged(`The SPHERE header has no ${name}`);
  const value = Number(text);
  if (text !== '' && value >= 0 && (name === 'sample_rate' || Number.isSafeInteger(value))) return value;
  throw damaged(`The SPHERE header has the impossible ${name} "${printable(text)}"`);
}

function describe(fields: Fields): CodecDescription {
  const { sample_coding: coding = 'pcm', sample_byte_format: byteOrder = '' } = fields;
  const sampleRate = numberOf(fields, 'sample_rate');
  const channelCount = numberOf(fields, 'channel_count', 1);
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  const refuse = (codec: string): CodecDescription =>
    describeUnsupported(printable(codec), Math.round(sampleRate), channelCount);

  // As in `pcm,embedded-shorten-v2.00`. The oldest files name their compression in place of the byte order.
  const compression = /shorten|wavpack|shortpack/.exec(`${coding} ${byteOrder}`)?.[0];
  if (compression) return refuse(compression);
  if (channelCount > 1 && fields.channels_interleaved === 'false') return refuse('non-interleaved-sphere');
  const g711 = G711_CODINGS.get(byteOrder === 'mu-law' ? byteOrder : coding);
  if (g711) return g711.describe({ sampleRate, channelCount });
  if (coding !== 'pcm') return refuse(`sphere-coding-${coding}`);

  const sampleBytes = numberOf(fields, 'sample_n_bytes', byteOrder.length || undefined);
  // The digits rank the bytes. Some writers give 01 or 10 for samples of any size.
  const littleEndian = /^01(23?)?$/.test(byteOrder);
  if (sampleBytes > 1 && !littleEndian && !/^(3?2)?10$/.test(byteOrder)) {
    if (byteOrder === '') throw damaged('The SPHERE header has no sample_byte_format');
    return refuse(`pcm-in-byte-order-${byteOrder}`);
  }
  const encoding = findPcmEncoding('integer', 8 * sampleBytes, littleEndian);
  return encoding ? describePcm(encoding, sampleRate, channelCount) : refuse(`${8 * sampleBytes}-bit-integer-pcm`);
}
