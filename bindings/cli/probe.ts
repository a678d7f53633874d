import { probe } from '../files/probe.js';
import type { TrackInfo } from '../files/track-info.js';
import type { InputFlags } from './flags.js';
import { withSource } from './inputs.js';
import { print } from './output.js';
import { clockTime, plainText } from './terminal.js';

function lengthOf({ duration, frameCount, durationIsExact, gapless }: TrackInfo): string {
  if (duration === null) return 'length unknown';
  if (!durationIsExact) return `about ${clockTime(duration)}`;
  return `${clockTime(duration, 3)} (${frameCount} frames${gapless ? '' : ", with the encoder's priming and padding"})`;
}

function linesOf(track: TrackInfo): string[] {
  const { index, codec, profile, sampleRate, channelCount, bitsPerSample, language, protection } = track;
  const facts = [
    profile ? `${codec} ${profile}` : codec,
    sampleRate && `${sampleRate} Hz`,
    channelCount && `${channelCount} ${channelCount === 1 ? 'channel' : 'channels'}`,
    bitsPerSample && `${bitsPerSample} bits`,
    language,
    lengthOf(track),
    !track.supported && 'not supported',
  ];
  const lines = [`Track ${index}: ${facts.filter(Boolean).join(', ')}`];
  if (!protection) return lines;
  return [
    ...lines,
    `  Encrypted: ${protection.scheme}`,
    ...protection.keyIds.map((keyId) => `  Key ID: ${keyId}`),
    ...protection.systems.map((uuid) => `  DRM system: ${uuid}`),
  ];
}

/** `decant probe`. */
export async function runProbe(input: string, flags: InputFlags & { readonly json?: boolean }): Promise<void> {
  const result = await withSource(input, flags, (source, network) =>
    probe(source, { ...network, rawInput: flags.rawInput }),
  );
  if (flags.json) return print(JSON.stringify(result, undefined, 2));
  const tracks = result.tracks.length > 0 ? result.tracks.flatMap(linesOf) : ['No audio track'];
  return print([`Container: ${result.container}`, ...tracks].map(plainText).join('\n'));
}
