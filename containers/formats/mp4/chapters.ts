// The two ways in which MP4 lists chapters: a QuickTime text track, and Nero's `chpl` box.

import { latin1, viewOf } from '../../../codec-core/bytes.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import type { StatedChapter } from '../../shared/tags/tags.js';
import { MAX_TITLE_BYTES } from '../../shared/track-title.js';
import { type Box, type BoxHeader, fieldsOf, openFullBox, readBox, readChildren } from './boxes.js';
import { readTimescale, readTrackHeader } from './movie.js';
import { openChunkOffsets, openSampleSizes } from './number-table.js';
import { type Region, regionOfBox } from './region.js';
import { ChunkMap } from './sample-chunks.js';
import { SampleTimes } from './sample-times.js';

const NERO_TICKS_PER_SECOND = 10_000_000;
const TITLE_SIZE_BYTES = 2;

/** The first box that the types lead to, each inside the one before. */
export async function findNested(
  reader: ByteReader,
  parent: BoxHeader,
  ...[type, ...rest]: string[]
): Promise<BoxHeader | undefined> {
  for await (const child of readChildren(reader, parent)) {
    if (child.type === type) return rest.length > 0 ? findNested(reader, child, ...rest) : child;
  }
  return undefined;
}

async function readNested(reader: ByteReader, parent: BoxHeader, ...types: string[]): Promise<Box | undefined> {
  const header = await findNested(reader, parent, ...types);
  return header && readBox(reader, header);
}

function textOf(bytes: Uint8Array): string {
  const encoding = bytes[0] === 0xfe ? 'utf-16be' : bytes[0] === 0xff ? 'utf-16le' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

export async function readNeroChapters(reader: ByteReader, moov: BoxHeader): Promise<StatedChapter[]> {
  const chpl = await readNested(reader, moov, 'udta', 'chpl');
  if (!chpl) return [];
  const { version, fields } = openFullBox(chpl);
  if (version > 0) fields.skip(4); // Reserved.
  const chapters: StatedChapter[] = [];
  for (let left = fields.u8(); left > 0 && fields.remainingBytes > 8; left--) {
    const start = fields.u64() / NERO_TICKS_PER_SECOND;
    chapters.push({ start, title: textOf(fields.bytes(Math.min(fields.u8(), fields.remainingBytes))) });
  }
  return chapters;
}

/** The text track that another names as its chapters. It may name a track of pictures too. */
async function findChapterTrack(reader: ByteReader, moov: BoxHeader): Promise<BoxHeader | undefined> {
  const namedIds = new Set<number>();
  const textTracks = new Map<number, BoxHeader>();
  for await (const trak of readChildren(reader, moov)) {
    if (trak.type !== 'trak') continue;
    const chap = await readNested(reader, trak, 'tref', 'chap');
    const ids = chap && fieldsOf(chap);
    while (ids && ids.remainingBytes >= 4 && namedIds.size < LIMITS.trackCount) namedIds.add(ids.u32());
    const hdlr = await readNested(reader, trak, 'mdia', 'hdlr');
    const isText = hdlr && /^(text|sbtl)$/.test(latin1(hdlr.body.subarray(8, 12)));
    const tkhd = isText && (await readNested(reader, trak, 'tkhd'));
    if (tkhd) textTracks.set(readTrackHeader(tkhd).id, trak);
  }
  return [...textTracks].find(([id]) => namedIds.has(id))?.[1];
}

async function readTitle(reader: ByteReader, byteOffset: number, sampleBytes: number): Promise<string> {
  const byteCount = Math.min(sampleBytes, TITLE_SIZE_BYTES + MAX_TITLE_BYTES);
  if (byteOffset >= (reader.size ?? Number.MAX_SAFE_INTEGER)) return '';
  const sample = (await bytesAt(reader, byteOffset, byteCount)).subarray(0, byteCount);
  if (sample.length < TITLE_SIZE_BYTES) return '';
  return textOf(sample.subarray(TITLE_SIZE_BYTES, TITLE_SIZE_BYTES + viewOf(sample).getUint16(0)));
}

export async function readTrackChapters(reader: ByteReader, moov: BoxHeader): Promise<StatedChapter[]> {
  const trak = await findChapterTrack(reader, moov);
  const mdhd = trak && (await readNested(reader, trak, 'mdia', 'mdhd'));
  const stbl = trak && (await findNested(reader, trak, 'mdia', 'minf', 'stbl'));
  const timescale = mdhd && readTimescale(mdhd).timescale;
  if (!stbl || !timescale) return [];
  const regions = new Map<string, Region>();
  for await (const header of readChildren(reader, stbl)) {
    if (/^(stsz|stz2|stco|co64)$/.test(header.type)) regions.set(header.type, await regionOfBox(reader, header));
  }
  const [sizes, offsets] = [await openSampleSizes(reader, regions), await openChunkOffsets(reader, regions)];
  const chunks = new ChunkMap(await readNested(reader, stbl, 'stsc'), offsets.count);
  const count = Math.min(sizes.count, chunks.sampleCount);
  checkLimit('tagEntries', Math.max(count, offsets.count), 'The number of chapters');
  const times = new SampleTimes(await readNested(reader, stbl, 'stts'), count, timescale);
  const [sizeOf, offsetOf] = [await sizes.load(reader, 0, count), await offsets.load(reader, 0, offsets.count)];

  const chapters: StatedChapter[] = [];
  for (let index = 0, byteOffset = 0; index < count; byteOffset += sizeOf(index++)) {
    const chunk = chunks.chunkOf(index);
    if (index === chunk.firstSample) byteOffset = offsetOf(chunk.index);
    const title = await readTitle(reader, byteOffset, sizeOf(index));
    chapters.push({ title, start: times.startOf(index) / timescale, end: times.startOf(index + 1) / timescale });
  }
  return chapters;
}
