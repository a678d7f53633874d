import { fromLatin1 } from '../../../codec-core/bytes.js';
import { defaultLayout, Speaker } from '../../../codec-core/channel-layout.js';
import { type AudioShape, bytesPerSample, type SampleType } from '../../../codec-core/format.js';
import { FormatTag, SUBFORMAT_SUFFIX, UNKNOWN_SIZE } from '../../shared/codec-tags/wave.js';

type Bytes = readonly number[];

const text = (characters: string): Bytes => [...fromLatin1(characters)];
const littleEndian = (byteCount: number, value: number): Bytes =>
  Array.from({ length: byteCount }, (_, index) => Math.floor(value / 256 ** index) % 256);
const u16 = (value: number): Bytes => littleEndian(2, value);
const u32 = (value: number): Bytes => littleEndian(4, Math.min(value, UNKNOWN_SIZE));
const u64 = (value: number): Bytes => littleEndian(8, value);
const chunk = (id: string, body: Bytes): Bytes => [...text(id), ...u32(body.length), ...body];

/** Three 64-bit sizes and the length of an empty table: EBU Tech 3306. */
const DS64_BYTES = 28;

/**
 * All that comes before the samples of a WAV file. Its length does not depend on `dataBytes`, so it can be rewritten in
 * place once that is known; past 4 GiB it is RF64. Pass undefined for a pipe. Follow odd data with a pad byte.
 */
export function wavHeader(shape: AudioShape, sampleType: SampleType, dataBytes: number | undefined): Uint8Array {
  const sampleBytes = dataBytes ?? UNKNOWN_SIZE;
  const frameCount = Math.floor((dataBytes ?? 0) / (shape.channelCount * bytesPerSample(sampleType)));
  const formatChunks = [
    ...chunk('fmt ', formatFields(shape, sampleType)),
    ...(sampleType === 'f32' ? chunk('fact', u32(frameCount)) : []),
  ];
  const room = chunk('JUNK', littleEndian(DS64_BYTES, 0));
  const riffBytes = 'WAVE'.length + room.length + formatChunks.length + 8 + sampleBytes + (sampleBytes % 2);
  const isRf64 = dataBytes !== undefined && riffBytes >= UNKNOWN_SIZE;
  return Uint8Array.from([
    ...text(isRf64 ? 'RF64' : 'RIFF'),
    ...u32(riffBytes),
    ...text('WAVE'),
    ...(isRf64 ? chunk('ds64', [...u64(riffBytes), ...u64(sampleBytes), ...u64(frameCount), ...u32(0)]) : room),
    ...formatChunks,
    ...text('data'),
    ...u32(isRf64 ? UNKNOWN_SIZE : sampleBytes),
  ]);
}

function formatFields({ sampleRate, channelCount, channelLayout }: AudioShape, sampleType: SampleType): Bytes {
  const tag = sampleType === 'f32' ? FormatTag.float : FormatTag.pcm;
  const sampleBits = bytesPerSample(sampleType) * 8;
  const frameBytes = channelCount * bytesPerSample(sampleType);
  const shapeFields = [
    u16(channelCount),
    u32(sampleRate),
    u32(sampleRate * frameBytes),
    u16(frameBytes),
    u16(sampleBits),
  ];
  // More programs read the plain form, so it is used wherever it says enough.
  if (channelCount <= 2 && (channelLayout === 0 || channelLayout === defaultLayout(channelCount))) {
    return [u16(tag), ...shapeFields, tag === FormatTag.pcm ? [] : u16(0)].flat();
  }
  const mask = channelLayout < Speaker.topBackRight * 2 ? channelLayout : 0;
  const extension = [u16(sampleBits), u32(mask), u32(tag), text(SUBFORMAT_SUFFIX)].flat();
  return [u16(FormatTag.extensible), ...shapeFields, u16(extension.length), extension].flat();
}
