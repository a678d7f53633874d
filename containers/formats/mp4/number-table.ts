// The tables of sample sizes and chunk offsets: ISO/IEC 14496-12, 8.7.3 and 8.7.5.

import { viewOf } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { openFullBox } from './boxes.js';
import { heldRegion, type Region, regionAfter } from './region.js';

const SIZES_HEADER_BYTES = 12;
const OFFSETS_HEADER_BYTES = 8;

/** Unsigned numbers of one width, read a stretch at a time. */
export class NumberTable {
  /** No more than are really there. */
  readonly count: number;

  constructor(
    private readonly region: Region,
    private readonly entryBits: number,
    readonly statedCount: number,
    /** Set if every entry has this value, in which case none is stored. */
    readonly constant?: number,
  ) {
    this.count = constant ? statedCount : Math.min(statedCount, Math.floor((region.byteCount * 8) / entryBits));
  }

  /** Makes the entries from `first` up to `end` available, by their index in the whole table. */
  async load(reader: ByteReader, first: number, end: number): Promise<(index: number) => number> {
    const { constant, entryBits } = this;
    if (constant) return () => constant;
    const start = Math.floor((first * entryBits) / 8);
    const view = viewOf(await this.region.read(reader, start, Math.ceil((end * entryBits) / 8) - start));
    switch (entryBits) {
      case 4:
        return (index) => (view.getUint8(Math.floor(index / 2) - start) >> (index % 2 ? 0 : 4)) & 0xf;
      case 8:
        return (index) => view.getUint8(index - start);
      case 16:
        return (index) => view.getUint16(index * 2 - start);
      case 32:
        return (index) => view.getUint32(index * 4 - start);
      default:
        return (index) => view.getUint32(index * 8 - start) * 2 ** 32 + view.getUint32(index * 8 + 4 - start);
    }
  }
}

const emptyTable = (): NumberTable => new NumberTable(heldRegion(new Uint8Array()), 32, 0);

export async function openSampleSizes(reader: ByteReader, regions: ReadonlyMap<string, Region>): Promise<NumberTable> {
  const type = regions.has('stsz') ? 'stsz' : 'stz2';
  const region = regions.get(type);
  if (!region) return emptyTable();
  const { fields } = openFullBox({ type, body: await region.read(reader, 0, SIZES_HEADER_BYTES) });
  const [sizeField, count] = [fields.u32(), fields.u32()];
  const entries = regionAfter(region, SIZES_HEADER_BYTES);
  if (type === 'stsz') return new NumberTable(entries, 32, count, sizeField || undefined);
  const entryBits = sizeField & 0xff;
  if (![4, 8, 16].includes(entryBits)) throw damaged(`The MP4 box stz2 has entries of ${entryBits} bits`);
  return new NumberTable(entries, entryBits, count);
}

export async function openChunkOffsets(reader: ByteReader, regions: ReadonlyMap<string, Region>): Promise<NumberTable> {
  const type = regions.has('co64') ? 'co64' : 'stco';
  const region = regions.get(type);
  if (!region) return emptyTable();
  const { fields } = openFullBox({ type, body: await region.read(reader, 0, OFFSETS_HEADER_BYTES) });
  return new NumberTable(regionAfter(region, OFFSETS_HEADER_BYTES), type === 'co64' ? 64 : 32, fields.u32());
}
