// Coded audio that travels as PCM: in the bursts of IEC 61937 and SMPTE 337, or as DTS does on a CD.
import type { StreamFormat } from '../../format.js';

/** By the low five bits of a burst's third word. Types 0 and 3 are pauses. */
const BURST_CODECS = new Map([
  [1, 'ac3'],
  [16, 'eac3'],
  [21, 'eac3'],
  ...[11, 12, 13, 17].map((type) => [type, 'dts'] as const),
  [22, 'truehd'],
  [28, 'dolby-e'],
]);
const PAUSE_TYPES = [0, 3];

/** A burst's first two words, in the top 24 bits of their samples, for data of 16, 20 and 24 bits. */
export const BURST_PREAMBLES = new Map([
  [0xf87200, 0x4e1f00],
  [0x6f8720, 0x54e1f0],
  [0x96f872, 0xa54e1f],
]);

/** DTS's sync word and the fixed bits after it, packed in 16 bits a word or in 14. */
const DTS_SYNCS = new Map([
  [0x7ffe00, { second: 0x800100, third: 0xfc0000, thirdMask: 0xfc0000 }],
  [0x1fff00, { second: 0xe80000, third: 0x07f000, thirdMask: 0xfff000 }],
]);

/** The top bytes of those first words. */
const IS_OPENING = new Uint8Array(256);
for (const word of [...BURST_PREAMBLES.keys(), ...DTS_SYNCS.keys()]) IS_OPENING[word >> 16] = 1;

/** `bytes` begin with a sample. Beside other channels, coded ones are left alone. */
export function findHiddenCodec(
  bytes: Uint8Array,
  { pcmEncoding = 's16le', channelCount }: StreamFormat,
): string | undefined {
  const [, bits, order] = /^s(16|24|32)(le|be)$/.exec(pcmEncoding) ?? [];
  if (!bits || channelCount > 2) return undefined;
  const found = search(bytes, Number(bits) / 8, order === 'le');
  // Rippers also get the order of the bytes wrong.
  return found ?? (bits === '16' ? search(bytes, 2, order !== 'le') : undefined);
}

function search(bytes: Uint8Array, sampleBytes: number, littleEndian: boolean): string | undefined {
  const step = littleEndian ? -1 : 1;
  const wordAt = (top: number): number =>
    (bytes[top] << 16) | (bytes[top + step] << 8) | (sampleBytes > 2 ? bytes[top + 2 * step] : 0);
  for (let top = littleEndian ? sampleBytes - 1 : 0; top + 2 * sampleBytes < bytes.length; top += sampleBytes) {
    if (IS_OPENING[bytes[top]] === 0) continue;
    const [first, second, third] = [wordAt(top), wordAt(top + sampleBytes), wordAt(top + 2 * sampleBytes)];
    const dts = DTS_SYNCS.get(first);
    if (dts?.second === second && (third & dts.thirdMask) === dts.third) return 'dts';
    // Silence comes before each burst.
    if (BURST_PREAMBLES.get(first) !== second || wordAt(top - sampleBytes) !== 0) continue;
    const type = (third >> 8) & 0x1f;
    if (!PAUSE_TYPES.includes(type)) return BURST_CODECS.get(type) ?? `iec-61937-type-${type}`;
  }
  return undefined;
}
