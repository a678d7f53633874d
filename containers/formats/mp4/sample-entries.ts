// The `stsd` box: ISO/IEC 14496-12, 12.2.3, and QuickTime's three versions of the sound description.

import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { latin1 } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { CENC_SCHEMES } from '../../../codec-core/decryptor.js';
import { damaged, printable } from '../../../codec-core/errors.js';
import { sameFormat } from '../../../codec-core/format.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { describeOrRefuse, type TrackCodec } from '../../shared/stamps/track-codec.js';
import { type Box, boxesIn, fieldsOf, findBox, openFullBox } from './boxes.js';
import { describeSound, type SoundEntry } from './codecs.js';
import { type EntryProtection, parseEntryProtection } from './protection.js';

/** QuickTime's version 1 adds four sizes. */
const VERSION_1_EXTRA_BYTES = 16;
const PROTECTED_TYPES = ['enca', 'drms', 'aavd'];

/** How some of a track's samples are coded. */
export interface SampleEntry {
  readonly codec: TrackCodec;
  readonly protection?: EntryProtection | undefined;
}

/** `timescale` stands in for a rate that the entry's 16 bits cannot hold. */
export function parseSampleEntries(stsd: Box, timescale: number, isByFfmpeg: boolean): SampleEntry[] {
  const { version, fields } = openFullBox(stsd);
  const statedCount = fields.u32();
  const boxes = boxesIn(fields.bytes()).slice(0, statedCount);
  if (boxes.length === 0) throw damaged('An MP4 audio track has no sample description');
  checkLimit('trackCount', boxes.length, "The number of a track's sample descriptions");

  const codecs: TrackCodec[] = [];
  return boxes.map((box) => {
    const sound = parseSoundEntry(box, version, timescale);
    const sinf = PROTECTED_TYPES.includes(box.type) ? boxesIn(findBox(sound.boxes, 'sinf')?.body) : [];
    const originalType = findBox(sinf, 'frma')?.body.subarray(0, 4);
    const type = originalType ? latin1(originalType) : box.type;
    const protection = sinf.length > 0 ? parseEntryProtection(sinf) : undefined;
    const describe = (): CodecDescription => describeUnder(protection, { ...sound, type, isByFfmpeg });
    const codec = describeOrRefuse(describe, type, sound.sampleRate, sound.channelCount);
    // A clear lead has an entry of its own for the same stream, and must not cost a new decoder.
    const twin = codecs.find(
      ({ description }) =>
        description.mime === codec.description.mime && sameFormat(description.format, codec.description.format),
    );
    if (!twin) codecs.push(codec);
    return { codec: twin ?? codec, protection };
  });
}

/** Under a DRM of its own, such as FairPlay's, a track is as much beyond us as under a codec that we lack. */
function describeUnder(protection: EntryProtection | undefined, sound: SoundEntry): CodecDescription {
  if (!protection || CENC_SCHEMES.some((scheme) => scheme === protection.scheme)) return describeSound(sound);
  return describeUnsupported(`${printable(protection.scheme)}-protected`, sound.sampleRate, sound.channelCount);
}

function parseSoundEntry(box: Box, stsdVersion: number, timescale: number): Omit<SoundEntry, 'isByFfmpeg'> {
  const fields = fieldsOf(box);
  fields.skip(8); // Reserved, and the index of the data reference.
  const version = fields.u16();
  fields.skip(6); // The revision and the vendor.
  const channelCount = fields.u16();
  const sampleBits = fields.u16();
  fields.skip(4); // The compression ID and the packet size.
  const rateField = fields.u16();
  fields.skip(2); // The rate's fraction.
  // ISO's version 1, which comes only in version 1 of `stsd`, adds no fields.
  if (version === 1 && stsdVersion === 0) fields.skip(VERSION_1_EXTRA_BYTES);
  const version2 = version === 2 ? readVersion2(fields) : undefined;

  const outer = boxesIn(fields.bytes());
  const boxes = [...outer, ...boxesIn(findBox(outer, 'wave')?.body)];
  const srat = findBox(boxes, 'srat');
  const overflowed = rateField === 0 || (timescale > 0xffff && rateField === timescale % 0x10000);
  const sampleRate = srat ? openFullBox(srat).fields.u32() : overflowed ? timescale : rateField;
  return { type: box.type, sampleRate, channelCount, sampleBits, boxes, ...version2 };
}

function readVersion2(fields: ByteCursor): Pick<SoundEntry, 'sampleRate' | 'channelCount' | 'sampleBits' | 'pcmFlags'> {
  fields.skip(4); // The size of the structure.
  const sampleRate = Math.round(fields.f64());
  const channelCount = fields.u32();
  fields.skip(4); // A constant.
  const sampleBits = fields.u32();
  const pcmFlags = fields.u32();
  const [packetBytes, packetFrames] = [fields.u32(), fields.u32()];
  // Samples may be stored in more bits than they use.
  const storedBits = packetFrames === 1 && packetBytes > 0 ? (packetBytes / channelCount) * 8 : sampleBits;
  return { sampleRate, channelCount, sampleBits: storedBits, pcmFlags };
}
