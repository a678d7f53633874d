// Each sample's IV and subsamples, from `senc` or through `saiz` and `saio`. ISO/IEC 23001-7, section 7.

import { viewOf } from '../../../codec-core/bytes.js';
import { type CencInfo, type CencScheme, checkCencInfo, type Subsample } from '../../../codec-core/decryptor.js';
import { messageOf } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Box, type FullBox, openFullBox, readEntryCount, readWide } from './boxes.js';
import { groupSettingsOf, type KeyGroups } from './key-groups.js';
import { type EntryProtection, type KeySettings, readKeySettings } from './protection.js';
import { type Region, regionAfter } from './region.js';
import type { SampleChunk } from './sample-chunks.js';
import type { Sample } from './samples.js';

const SencFlag = { overridesTrack: 1, hasSubsamples: 2 } as const;
/** The version and flags, PIFF's optional settings, and the count. */
const MAX_SENC_HEADER_BYTES = 28;
const SUBSAMPLE_COUNT_BYTES = 2;
const SUBSAMPLE_BYTES = 6;

/** The samples that a `stbl` or a `traf` lists. */
export interface EncryptionScope {
  readonly boxes: readonly Box[];
  readonly senc: Region | undefined;
  readonly trackGroups: KeyGroups;
  /** What the offsets in `saio` count from. */
  readonly baseOffset: number;
  regionAt(reader: ByteReader, byteOffset: number, byteCount: number): Promise<Region>;
  protectionOf(sampleIndex: number): EntryProtection | undefined;
  /** In a fragment, each `trun` is a chunk. */
  chunkOf(sampleIndex: number): Pick<SampleChunk, 'index' | 'firstSample' | 'sampleCount'>;
}

/** Where each sample's record starts, were they all stored end to end. */
interface RecordSizes {
  readonly count: number;
  startOf(sampleIndex: number): number;
}

export class SampleEncryption {
  private readonly groupSettings: (sampleIndex: number) => KeySettings | undefined;
  private override: KeySettings | undefined;
  private sizes: RecordSizes | undefined;
  /** All the records, unless they are stored chunk by chunk at `chunkOffsets`. */
  private records: Region | undefined;
  private chunkOffsets = new Float64Array();

  private constructor(private readonly scope: EncryptionScope) {
    this.groupSettings = groupSettingsOf(scope.boxes, scope.trackGroups);
  }

  static async open(reader: ByteReader, scope: EncryptionScope): Promise<SampleEncryption> {
    const encryption = new SampleEncryption(scope);
    encryption.sizes = parseRecordSizes(scope.boxes);
    if (scope.senc) await encryption.useSenc(reader, scope.senc);
    else await encryption.useSaio(reader);
    return encryption;
  }

  /** Gives `cencInfo`, or else a `fault`, to the protected ones among consecutive samples. */
  async describe(reader: ByteReader, samples: readonly Sample[], firstIndex: number): Promise<void> {
    const records = await this.readRecords(reader, firstIndex, firstIndex + samples.length);
    samples.forEach((sample, index) => {
      const protection = this.scope.protectionOf(firstIndex + index);
      const settings = this.settingsOf(firstIndex + index);
      if (!protection || !settings?.algorithm || sample.byteCount === 0) return;
      const cencInfo = parseRecord(records[index] ?? new Uint8Array(), protection.scheme as CencScheme, settings);
      if (!cencInfo) {
        sample.fault = 'An encrypted MP4 sample has no IV';
        return;
      }
      try {
        checkCencInfo(cencInfo, sample.byteCount);
        sample.cencInfo = cencInfo;
      } catch (error) {
        sample.fault = `An MP4 sample's encryption data is wrong (${messageOf(error)})`;
      }
    });
  }

  private settingsOf(sampleIndex: number): KeySettings | undefined {
    return this.groupSettings(sampleIndex) ?? this.override ?? this.scope.protectionOf(sampleIndex)?.defaults;
  }

  private async useSenc(reader: ByteReader, senc: Region): Promise<void> {
    const { flags, fields } = openFullBox({ type: 'senc', body: await senc.read(reader, 0, MAX_SENC_HEADER_BYTES) });
    if (flags & SencFlag.overridesTrack) this.override = readKeySettings(fields);
    const statedCount = fields.u32();
    const records = regionAfter(senc, fields.byteOffset);
    this.records = records;
    // With sizes that fit, a long table need not be read to find a record in it.
    if (this.sizes?.count === statedCount && this.sizes.startOf(statedCount) === records.byteCount) return;
    if (records.byteCount === 0) {
      this.sizes = undefined;
      return;
    }
    checkLimit('packetsPerTrack', statedCount, 'The number of encrypted samples');
    const view = viewOf(await records.read(reader, 0, records.byteCount));
    const starts = [0];
    for (let start = 0; starts.length <= statedCount && start < view.byteLength; ) {
      start += this.settingsOf(starts.length - 1)?.ivBytes ?? 0;
      if (flags & SencFlag.hasSubsamples) {
        const subsampleCount = start + SUBSAMPLE_COUNT_BYTES <= view.byteLength ? view.getUint16(start) : 0;
        start += SUBSAMPLE_COUNT_BYTES + subsampleCount * SUBSAMPLE_BYTES;
      }
      starts.push(start);
    }
    this.sizes = { count: starts.length - 1, startOf: (sampleIndex) => starts[sampleIndex] };
  }

  private async useSaio(reader: ByteReader): Promise<void> {
    const { sizes, scope } = this;
    const { boxes, baseOffset } = scope;
    const saio = openAuxiliaryBox(boxes, 'saio');
    if (!saio || !sizes) return;
    const length = readEntryCount(saio.fields, saio.version === 1 ? 8 : 4);
    this.chunkOffsets = Float64Array.from({ length }, () => baseOffset + readWide(saio));
    if (length === 1) this.records = await scope.regionAt(reader, this.chunkOffsets[0], sizes.startOf(sizes.count));
  }

  /** Ends early where the records do. */
  private async readRecords(reader: ByteReader, firstIndex: number, endIndex: number): Promise<Uint8Array[]> {
    const { sizes, scope } = this;
    const records: Uint8Array[] = [];
    const end = Math.min(endIndex, sizes?.count ?? 0);
    for (let first = firstIndex; sizes && first < end; first = firstIndex + records.length) {
      const chunk = this.records ? { index: 0, firstSample: 0, sampleCount: Infinity } : scope.chunkOf(first);
      if (!this.records && chunk.index >= this.chunkOffsets.length) break;
      const last = Math.min(end, chunk.firstSample + chunk.sampleCount);
      const start = sizes.startOf(first);
      const byteCount = sizes.startOf(last) - start;
      const chunkStart = sizes.startOf(chunk.firstSample);
      const region =
        this.records ?? (await scope.regionAt(reader, this.chunkOffsets[chunk.index], start - chunkStart + byteCount));
      const bytes = await region.read(reader, start - chunkStart, byteCount);
      for (let index = first; index < last; index++) {
        records.push(bytes.subarray(sizes.startOf(index) - start, sizes.startOf(index + 1) - start));
      }
    }
    return records;
  }
}

/** The same boxes can describe other kinds of auxiliary data, which they then name. */
function openAuxiliaryBox(boxes: readonly Box[], type: 'saiz' | 'saio'): FullBox | undefined {
  for (const box of boxes.filter((candidate) => candidate.type === type)) {
    const fullBox = openFullBox(box);
    if ((fullBox.flags & 1) === 0) return fullBox;
    const [kind, _parameter] = [fullBox.fields.text(4), fullBox.fields.u32()];
    if (/^(cen|cbc|sm4|piff)/.test(kind)) return fullBox;
  }
  return undefined;
}

function parseRecordSizes(boxes: readonly Box[]): RecordSizes | undefined {
  const fields = openAuxiliaryBox(boxes, 'saiz')?.fields;
  if (!fields) return undefined;
  const commonBytes = fields.u8();
  if (commonBytes > 0) return { count: fields.u32(), startOf: (sampleIndex) => sampleIndex * commonBytes };
  const count = readEntryCount(fields, 1);
  checkLimit('packetsPerTrack', count, 'The number of encrypted samples');
  const starts = new Float64Array(count + 1);
  for (let index = 0; index < count; index++) starts[index + 1] = starts[index] + fields.u8();
  return { count, startOf: (sampleIndex) => starts[sampleIndex] };
}

/** Undefined if the record is cut short. */
function parseRecord(record: Uint8Array, scheme: CencScheme, settings: KeySettings): CencInfo | undefined {
  const { ivBytes, constantIv, keyId, pattern } = settings;
  if (record.length < ivBytes) return undefined;
  const info = { scheme, keyId, iv: constantIv ?? record.subarray(0, ivBytes), ...(pattern && { pattern }) };
  if (record.length < ivBytes + SUBSAMPLE_COUNT_BYTES) return info;
  const view = viewOf(record);
  const firstStart = ivBytes + SUBSAMPLE_COUNT_BYTES;
  const end = firstStart + view.getUint16(ivBytes) * SUBSAMPLE_BYTES;
  if (end > record.length) return undefined;
  const subsamples: Subsample[] = [];
  for (let start = firstStart; start < end; start += SUBSAMPLE_BYTES) {
    subsamples.push({ clearBytes: view.getUint16(start), protectedBytes: view.getUint32(start + 2) });
  }
  return subsamples.length > 0 ? { ...info, subsamples } : info;
}
