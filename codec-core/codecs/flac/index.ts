import { copyOf, NO_BYTES } from '../../bytes.js';
import { defaultLayout, layoutOrDefault } from '../../channel-layout.js';
import type { CodecDescription, CodecDescriptor } from '../descriptor.js';
import { flacChannelMask, parseFlacFrameHeader, parseFlacStreamInfo, streamInfoBytesOf } from './headers.js';

export const FLAC: CodecDescriptor = {
  mime: 'audio/flac',
  describe: ({ codecConfig = NO_BYTES }) => describeFlac(codecConfig),
  timing: () => ({
    createCounter: () => ({ count: (packet) => parseFlacFrameHeader(packet)?.frameCount }),
    keepsLength: true,
  }),
};

/**
 * `config` is as for `parseFlacStreamInfo`. The result's `codecConfig` is the bare STREAMINFO.
 * `mask` is for a caller that has read the comments itself.
 */
export function describeFlac(config: Uint8Array, mask = flacChannelMask(config)): CodecDescription {
  const { sampleRate, channelCount, bitsPerSample } = parseFlacStreamInfo(config);
  const format = {
    sampleRate,
    channelCount,
    // A mask of 0 says that the channels are not speakers at all.
    channelLayout: mask === undefined ? defaultLayout(channelCount) : mask && layoutOrDefault(mask, channelCount),
    codecConfig: copyOf(streamInfoBytesOf(config)),
    bitsPerCodedSample: bitsPerSample,
  };
  return { descriptor: FLAC, codec: 'flac', mime: FLAC.mime, bitsPerSample, format };
}
