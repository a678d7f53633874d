// Monkey's Audio: the setup data and packet prefix that FFmpeg and OpenHarmony use. Its "frame" is our packet.

import { ByteCursor } from '../../byte-cursor.js';
import { NO_BYTES, viewOf } from '../../bytes.js';
import { defaultLayout } from '../../channel-layout.js';
import { unsupported } from '../../errors.js';
import type { StreamFormat } from '../../format.js';
import type { CodecDescriptor } from '../descriptor.js';

/** A packet begins with two little-endian u32: its frame count, and the bytes to skip in the first word after them. */
export const APE_PREFIX_BYTES = 8;
const CONFIG_BYTES = 6;
const LEVELS = [1000, 2000, 3000, 4000, 5000];
const FLOAT_FLAG = 0x1000;

export interface ApeConfig {
  /** As the file stores it: 3990 for 3.99. */
  readonly version: number;
  readonly level: number;
  readonly flags: number;
}

const DEFAULT_CONFIG: ApeConfig = { version: 3990, level: 2000, flags: 0 };

export function writeApeConfig({ version, level, flags }: ApeConfig): Uint8Array {
  const bytes = new Uint8Array(CONFIG_BYTES);
  for (const [index, value] of [version, level, flags].entries()) viewOf(bytes).setUint16(2 * index, value, true);
  return bytes;
}

function parseApeConfig(bytes: Uint8Array): ApeConfig {
  const cursor = new ByteCursor(bytes, "The Monkey's Audio setup data", true);
  return { version: cursor.u16(), level: cursor.u16(), flags: cursor.u16() };
}

export function checkApeVersion(version: number): void {
  if (version >= 3930 && version <= 3990) return;
  throw unsupported(`Monkey's Audio (APE) version ${(version / 1000).toFixed(2)} is not supported; 3.93 to 3.99 are`);
}

/** The stream's parameters. Throws `UNSUPPORT` for those that Decant cannot decode. */
export function apeParametersOf(format: StreamFormat): ApeConfig & { readonly bitsPerSample: number } {
  const { codecConfig, channelCount, bitsPerCodedSample: bitsPerSample = 16 } = format;
  const config = codecConfig?.length ? parseApeConfig(codecConfig) : DEFAULT_CONFIG;
  const refuse = (feature: string): Error => unsupported(`Monkey's Audio (APE) with ${feature} is not supported`);
  checkApeVersion(config.version);
  if (!LEVELS.includes(config.level)) throw refuse(`compression level ${config.level}`);
  if (config.flags & FLOAT_FLAG) throw refuse('floating-point samples');
  if (![8, 16, 24].includes(bitsPerSample)) throw refuse(`${bitsPerSample}-bit samples`);
  if (channelCount > 2) throw refuse(`${channelCount} channels`);
  return { ...config, bitsPerSample };
}

export const APE: CodecDescriptor = {
  mime: 'audio/x-ape',
  describe({ sampleRate, channelCount, codecConfig = NO_BYTES, bitsPerCodedSample }) {
    const { version, level } = parseApeConfig(codecConfig);
    const format = {
      sampleRate,
      channelCount,
      channelLayout: defaultLayout(channelCount),
      codecConfig,
      bitsPerCodedSample,
    };
    const profile = `v${version} c${level}`;
    return { descriptor: APE, codec: 'ape', profile, mime: APE.mime, bitsPerSample: bitsPerCodedSample, format };
  },
  timing: () => ({
    createCounter: () => ({
      count: (packet) => (packet.length < APE_PREFIX_BYTES ? undefined : viewOf(packet).getUint32(0, true)),
    }),
    keepsLength: true,
  }),
  hasLongPackets: true,
};
