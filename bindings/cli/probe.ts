import { messageOf } from '../../codec-core/errors.js';
import { probe } from '../files/probe.js';
import type { TrackInfo } from '../files/track-info.js';
import { entriesOf, isBatch } from './batch/entries.js';
import type { InputFlags } from './flags.js';
import { labelOf, withSource } from './inputs.js';
import { print } from './output.js';
import { clockTime, errorFields, jsonText, plainText, report } from './terminal.js';

interface ProbeFlags extends InputFlags {
  readonly json?: boolean;
}

function lengthOf({ duration, frameCount, durationIsExact, gapless }: TrackInfo): string {
  if (duration === null) return 'length unknown';
  if (!durationIsExact) return `about ${clockTime(duration)}`;
  return `${clockTime(duration, 3)} (${frameCount} frames${gapless ? '' : ", with the encoder's priming and padding"})`;
}

function linesOf(track: TrackInfo, trackCount: number): string[] {
  const { index, codec, profile, sampleRate, channelCount, bitsPerSample, language, protection } = track;
  const facts = [
    profile ? `${codec} ${profile}` : codec,
    sampleRate && `${sampleRate} Hz`,
    channelCount && `${channelCount} ${channelCount === 1 ? 'channel' : 'channels'}`,
    bitsPerSample && `${bitsPerSample} bits`,
    language,
    track.title && JSON.stringify(track.title),
    track.isDefault && trackCount > 1 && 'default',
    lengthOf(track),
    Math.abs(track.startTime) >= 0.0005 && `starts at ${track.startTime.toFixed(3)} s`,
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

async function describe(input: string, flags: ProbeFlags, isOneOfMany: boolean): Promise<string> {
  const result = await withSource(input, flags, (source, network) =>
    probe(source, { ...network, rawInput: flags.rawInput }),
  );
  if (flags.json) return isOneOfMany ? jsonText({ input: labelOf(input), ...result }) : jsonText(result, 2);
  const tracks =
    result.tracks.length > 0
      ? result.tracks.flatMap((track) => linesOf(track, result.tracks.length))
      : ['No audio track'];
  const lines = [`Container: ${result.container}`, ...tracks];
  return (isOneOfMany ? [`Input: ${labelOf(input)}`, ...lines, ''] : lines).map(plainText).join('\n');
}

/** `decant probe`. With several inputs, one that fails does not stop the rest. */
export async function runProbe(inputs: string[], flags: ProbeFlags): Promise<void> {
  if (!isBatch(inputs, flags)) return print(await describe(inputs[0], flags, false));
  for (const { input, failure } of await entriesOf(inputs, flags)) {
    const text = await (failure ? Promise.reject(failure) : describe(input, flags, true)).catch((thrown) => {
      report(`${labelOf(input)}: ${messageOf(thrown)}`);
      process.exitCode = 1;
      return flags.json && jsonText({ input: labelOf(input), error: errorFields(thrown) });
    });
    if (text) await print(text);
  }
}
