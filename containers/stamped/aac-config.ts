import { AAC_SAMPLE_RATES, ObjectType } from '../../codec-core/codecs/aac.js';
import { damaged } from '../../codec-core/errors.js';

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
