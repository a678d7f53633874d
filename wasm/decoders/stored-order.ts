import { layoutOrDefault } from '../../codec-core/channel-layout.js';
import { invalidValue } from '../../codec-core/errors.js';
import type { AudioShape, StreamFormat } from '../../codec-core/format.js';

/** The shape of a stream whose packets say nothing about it. A layout of 0 means channels without positions. */
export function declaredShape({ sampleRate, channelCount, channelLayout }: StreamFormat): AudioShape {
  return {
    sampleRate,
    channelCount,
    channelLayout: channelLayout === 0 ? 0 : layoutOrDefault(channelLayout, channelCount),
  };
}

/** For each channel in WAV order, its index as stored. */
export function storedChannels({ channelCount, sourceChannels }: StreamFormat): readonly number[] {
  const indexes = Array.from({ length: channelCount }, (_, index) => index);
  if (!sourceChannels) return indexes;
  if (sourceChannels.length !== channelCount || !indexes.every((index) => sourceChannels.includes(index))) {
    throw invalidValue(`sourceChannels must list each index from 0 to ${channelCount - 1} once`);
  }
  return sourceChannels;
}
