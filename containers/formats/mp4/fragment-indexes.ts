// The two indexes that a fragmented file may have. Both only suggest where to look: the fragments give the true times.
import { hasText, viewOf } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { readSegmentIndex } from '../../shared/segment-index.js';
import {
  type Box,
  type BoxHeader,
  boxesIn,
  openFullBox,
  readBox,
  readBoxHeader,
  readEntryCount,
  readWide,
} from './boxes.js';

const MFRO_BYTES = 16;
const TFRA_HEADER_BYTES = 16;

/** Where the last part of a `sidx` box's range that starts by `seconds` lies. That may be another `sidx`. */
export async function searchSegmentIndex(reader: ByteReader, header: BoxHeader, seconds: number): Promise<number> {
  const { body } = await readBox(reader, header, 'indexBytes');
  let found: number | undefined;
  for (const { startSeconds, byteOffset } of readSegmentIndex(body, header.end)) {
    if (startSeconds > seconds || byteOffset >= (reader.size ?? 0)) break;
    found = found === undefined ? header.end : byteOffset;
  }
  return found ?? header.end;
}

/** The track's `tfra` box, from the `mfra` box that ends some files. */
export async function readRandomAccessBox(reader: ByteReader, trackId: number): Promise<Box | undefined> {
  const { size = 0 } = reader;
  if (size < MFRO_BYTES) return undefined;
  const mfro = await bytesAt(reader, size - MFRO_BYTES, MFRO_BYTES);
  if (!hasText(mfro, 4, 'mfro')) return undefined;
  const start = size - viewOf(mfro).getUint32(MFRO_BYTES - 4);
  const header = start >= 0 ? await readBoxHeader(reader, start) : undefined;
  if (header?.type !== 'mfra') return undefined;
  const boxes = boxesIn((await readBox(reader, header, 'indexBytes')).body);
  return boxes.find(
    (box) => box.type === 'tfra' && box.body.length >= TFRA_HEADER_BYTES && openFullBox(box).fields.u32() === trackId,
  );
}

/** Where the last fragment that a `tfra` box lists by `ticks` lies. */
export function searchRandomAccess(box: Box, ticks: number): number | undefined {
  const tfra = openFullBox(box);
  const { fields } = tfra;
  fields.skip(4); // The track's ID.
  // An entry ends with the numbers of a `traf`, a `trun` and a sample, each of one to four bytes.
  const widths = fields.u32();
  const numberBytes = 3 + ((widths >> 4) & 3) + ((widths >> 2) & 3) + (widths & 3);
  let found: number | undefined;
  for (let rest = readEntryCount(fields, (tfra.version === 1 ? 16 : 8) + numberBytes); rest > 0; rest--) {
    if (readWide(tfra) > ticks) break;
    found = readWide(tfra);
    fields.skip(numberBytes);
  }
  return found;
}
