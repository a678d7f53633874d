import { BitCursor } from '../../bit-cursor.js';
import { damaged, unsupported } from '../../errors.js';
import { checkLimit } from '../../limits.js';
import { type AacLayout, numberedLayout, parseProgramConfig } from './layout.js';

/** Hz, by rate index. */
export const AAC_SAMPLE_RATES: readonly number[] = [
  96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350,
];

/** USAC's rate indexes go on from 15. */
const USAC_SAMPLE_RATES: readonly number[] = [
  ...AAC_SAMPLE_RATES,
  ...[0, 0, 57_600, 51_200, 40_000, 38_400, 34_150, 28_800, 25_600, 20_000, 19_200, 17_075, 14_400, 12_800, 9600],
];

/** Core and output frames in a USAC packet, by `coreSbrFrameLengthIndex`. */
const USAC_FRAME_LENGTHS = [
  { core: 768, output: 768 },
  { core: 1024, output: 1024 },
  { core: 768, output: 2048 },
  { core: 1024, output: 2048 },
  { core: 1024, output: 4096 },
];

/** The channel configurations that only USAC has: dual mono, 2/1 and 2/2. */
const USAC_CHANNEL_COUNTS: Readonly<Record<number, number>> = { 8: 2, 9: 3, 10: 4 };

/** The MPEG-4 audio object types of the AAC family. */
export const ObjectType = {
  main: 1,
  lc: 2,
  ssr: 3,
  ltp: 4,
  sbr: 5,
  scalable: 6,
  erLc: 17,
  erLtp: 19,
  erScalable: 20,
  bsac: 22,
  ld: 23,
  ps: 29,
  eld: 39,
  usac: 42,
} as const;

const PROFILES: Readonly<Record<number, string>> = {
  [ObjectType.main]: 'Main',
  [ObjectType.lc]: 'LC',
  [ObjectType.ssr]: 'SSR',
  [ObjectType.ltp]: 'LTP',
  [ObjectType.scalable]: 'Scalable',
  [ObjectType.erLc]: 'ER-LC',
  [ObjectType.erLtp]: 'ER-LTP',
  [ObjectType.erScalable]: 'ER-Scalable',
  [ObjectType.bsac]: 'BSAC',
  [ObjectType.ld]: 'LD',
  [ObjectType.eld]: 'ELD',
  [ObjectType.usac]: 'xHE-AAC',
};

const SBR_SYNC = 0x2b7;
const PS_SYNC = 0x548;
const ELD_EXTENSION_END = 0;
const ELD_EXTENSION_SURROUND = 2;

/** ISO/IEC 14496-3, 1.6.2.1. */
export interface AudioSpecificConfig {
  /** The core coder's, so never SBR or PS. */
  readonly objectType: number;
  readonly coreSampleRate: number;
  /** The output's, as far as the config tells. With downsampled SBR it equals the core's. */
  readonly sampleRate: number;
  /** Core frames in a packet: 1024, 960, 512 or 480, or in USAC 768. */
  readonly coreFrameCount: number;
  /** Frames in a packet at `sampleRate`. */
  readonly frameCount: number;
  /** 0 where `layout` comes from a program config element. */
  readonly channelConfig: number;
  /** The core's. It has no channels if the config leaves them to a program config element in the packets. */
  readonly layout: AacLayout;
  /** Undefined where the config does not say, and only the packets can. */
  readonly sbr: boolean | undefined;
  /** Whether a mono core is made stereo; undefined where the config does not say. */
  readonly ps: boolean | undefined;
}

type Draft = { -readonly [Key in keyof AudioSpecificConfig]: AudioSpecificConfig[Key] };

const NO_LAYOUT: AacLayout = { elements: [], channelCount: 0, speakers: undefined };

/**
 * Reads a config and leaves `bits` after it, except that for USAC and for codecs other than AAC it stops early.
 * `lengthIsKnown` says that `bits` ends with the config, so that SBR and PS may be announced in its tail.
 */
export function parseAudioSpecificConfig(bits: BitCursor, lengthIsKnown = true): AudioSpecificConfig {
  const firstBit = bits.bitOffset;
  const objectType = readObjectType(bits);
  const sampleRate = readSampleRate(bits);
  const channelConfig = bits.bits(4);
  const config: Draft = {
    objectType,
    coreSampleRate: sampleRate,
    sampleRate,
    coreFrameCount: 1024,
    frameCount: 1024,
    channelConfig,
    layout: numberedLayout(channelConfig) ?? NO_LAYOUT,
    sbr: undefined,
    ps: undefined,
  };
  if (objectType === ObjectType.sbr || objectType === ObjectType.ps) {
    config.sbr = true;
    if (objectType === ObjectType.ps) config.ps = true;
    config.sampleRate = readSampleRate(bits);
    config.objectType = readObjectType(bits);
    if (config.objectType === ObjectType.bsac) bits.skip(4);
  }
  if (!PROFILES[config.objectType]) return config;
  if (config.objectType === ObjectType.usac) return readUsacConfig(bits, config);
  if (channelConfig !== 0 && config.layout === NO_LAYOUT) {
    throw unsupported(`The AAC channel configuration ${channelConfig} is reserved`);
  }

  if (config.objectType === ObjectType.eld) readEldConfig(bits, config);
  else readGeneralConfig(bits, config, firstBit);
  if (config.objectType >= ObjectType.erLc) bits.skip(Math.min(2, bits.remainingBits)); // Error protection.
  if (lengthIsKnown && config.sbr === undefined) readTrailingExtensions(bits, config);

  // SBR either doubles the rate or, downsampled, keeps it.
  const upsampling = config.sampleRate > config.coreSampleRate ? 2 : 1;
  config.sampleRate = config.coreSampleRate * upsampling;
  config.frameCount = config.coreFrameCount * upsampling;
  if (config.sbr === false || config.layout.channelCount > 1) config.ps = false;
  return config;
}

/** Parses a config that fills `bytes`. */
export function readAacConfig(bytes: Uint8Array): AudioSpecificConfig {
  return parseAudioSpecificConfig(new BitCursor(bytes, 'The AAC AudioSpecificConfig'));
}

/** Whether `parseAudioSpecificConfig` reads this kind of config to its last bit. */
export function isReadWhole({ objectType }: AudioSpecificConfig): boolean {
  return objectType in PROFILES && objectType !== ObjectType.usac;
}

/** `LC`, `HE`, `HEv2`, `LD` and so on; undefined for a codec other than AAC. */
export function aacProfile({ objectType, sbr, ps }: AudioSpecificConfig): string | undefined {
  if (objectType === ObjectType.lc && sbr) return ps ? 'HEv2' : 'HE';
  return PROFILES[objectType];
}

function readObjectType(bits: BitCursor): number {
  const objectType = bits.bits(5);
  return objectType === 31 ? 32 + bits.bits(6) : objectType;
}

/** An index of all ones means that the rate follows in Hz. */
function readSampleRate(bits: BitCursor, indexBits = 4, rates = AAC_SAMPLE_RATES): number {
  const index = bits.bits(indexBits);
  const sampleRate = index === 2 ** indexBits - 1 ? bits.bits(24) : rates[index];
  if (!sampleRate) throw damaged('The AAC AudioSpecificConfig has no valid sample rate');
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  return sampleRate;
}

/** GASpecificConfig, 4.4.1. */
function readGeneralConfig(bits: BitCursor, config: Draft, firstBit: number): void {
  const { objectType } = config;
  config.coreFrameCount = (bits.flag() ? 960 : 1024) / (objectType === ObjectType.ld ? 2 : 1);
  // The delay of a core coder, which some muxers announce and leave out.
  if (bits.flag() && bits.remainingBits > 14) bits.skip(14);
  const isExtended = bits.flag();
  // A config made from an ADTS header ends here, and the program config element is in the packets.
  if (config.channelConfig === 0 && bits.remainingBits >= 8) config.layout = parseProgramConfig(bits, firstBit);
  if (objectType === ObjectType.scalable || objectType === ObjectType.erScalable) bits.skip(3); // The layer.
  if (!isExtended) return;
  if (objectType === ObjectType.bsac) bits.skip(5 + 11);
  else if (objectType >= ObjectType.erLc) bits.skip(3); // Resilience flags.
  bits.skip(Math.min(1, bits.remainingBits));
}

/** Backward-compatible signalling, which decoders that know only the core never read. */
function readTrailingExtensions(bits: BitCursor, config: Draft): void {
  if (bits.remainingBits < 17 || bits.bits(11) !== SBR_SYNC || bits.bits(5) !== ObjectType.sbr) return;
  config.sbr = bits.flag();
  if (!config.sbr) return;
  config.sampleRate = readSampleRate(bits);
  if (bits.remainingBits >= 12 && bits.bits(11) === PS_SYNC) config.ps = bits.flag();
}

/** ELDSpecificConfig. */
function readEldConfig(bits: BitCursor, config: Draft): void {
  config.coreFrameCount = bits.flag() ? 480 : 512;
  bits.skip(3); // Resilience flags.
  config.sbr = bits.flag();
  if (config.sbr) {
    if (bits.flag()) config.sampleRate *= 2;
    bits.skip(1); // Whether SBR payloads have a CRC.
    for (const { type } of config.layout.elements) if (type !== 'lfe') skipSbrHeader(bits);
  }
  config.ps = false;
  for (let type = bits.bits(4); type !== ELD_EXTENSION_END; type = bits.bits(4)) {
    bits.skip(8 * readEscaped(bits, [4, 8, 16]));
    // Low-delay MPEG Surround makes a mono core stereo.
    if (type === ELD_EXTENSION_SURROUND && config.channelConfig === 1) config.layout = numberedLayout(2) ?? NO_LAYOUT;
  }
}

function skipSbrHeader(bits: BitCursor): void {
  bits.skip(14);
  const [hasBandFields, hasLimiterFields] = [bits.flag(), bits.flag()];
  bits.skip((hasBandFields ? 5 : 0) + (hasLimiterFields ? 6 : 0));
}

/** The opening fields of UsacConfig, ISO/IEC 23003-3. */
function readUsacConfig(bits: BitCursor, config: Draft): AudioSpecificConfig {
  const sampleRate = readSampleRate(bits, 5, USAC_SAMPLE_RATES);
  const lengths = USAC_FRAME_LENGTHS[bits.bits(3)];
  if (!lengths) throw damaged('The xHE-AAC config has a reserved frame length');
  const channelConfig = bits.bits(5);
  const channelCount = channelConfig === 0 ? readEscaped(bits, [5, 8, 16]) : USAC_CHANNEL_COUNTS[channelConfig];
  const layout = numberedLayout(channelConfig) ?? { ...NO_LAYOUT, channelCount };
  if (!layout.channelCount) throw unsupported(`The xHE-AAC channel configuration ${channelConfig} is not supported`);
  checkLimit('channelCount', layout.channelCount, 'The channel count');
  return {
    ...config,
    sampleRate,
    coreSampleRate: Math.round((sampleRate * lengths.core) / lengths.output),
    coreFrameCount: lengths.core,
    frameCount: lengths.output,
    channelConfig,
    layout,
    sbr: lengths.output > lengths.core,
    ps: false,
  };
}

/** A sum of fields, in which each field of all ones calls for the next. */
function readEscaped(bits: BitCursor, widths: readonly number[]): number {
  let sum = 0;
  for (const width of widths) {
    const value = bits.bits(width);
    sum += value;
    if (value < 2 ** width - 1) break;
  }
  return sum;
}

const EIGHT_CHANNEL_CONFIG = 7;

/** The AudioSpecificConfig for an old file that states only the rate and the channels. It leaves SBR implicit. */
export function plainAacConfig(
  sampleRate: number,
  channelCount: number,
  objectType: number = ObjectType.lc,
): Uint8Array {
  const rateIndex = AAC_SAMPLE_RATES.indexOf(sampleRate);
  const channelConfig = channelCount === 8 ? EIGHT_CHANNEL_CONFIG : channelCount <= 6 ? channelCount : 0;
  if (rateIndex < 0 || channelConfig === 0) throw damaged('The AAC track has no AudioSpecificConfig');
  const fields = (objectType << 11) | (rateIndex << 7) | (channelConfig << 3);
  return Uint8Array.of(fields >> 8, fields & 0xff);
}
