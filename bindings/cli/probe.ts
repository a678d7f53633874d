import { lazyModule, messageOf } from '../../codec-core/errors.js';
import { clockTime } from '../../codec-core/text.js';
import { type Input, withInput } from '../files/input.js';
import { probe, probeInput } from '../files/probe.js';
import type { TrackInfo } from '../files/track-info.js';
import { KEEPS_HEAD } from '../options.js';
import { entriesOf, isBatch } from './batch/entries.js';
import type { InputFlags } from './flags.js';
import { labelOf, withSource } from './inputs.js';
import { print } from './output.js';
import { errorFields, jsonText, plainText, report } from './terminal.js';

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

/** The tracks and the tags come from one opening, since standard input allows no other. */
async function readLines(opened: Input, label: string): Promise<string[]> {
  const { container, tracks } = await probeInput(opened);
  const { tagLinesOf } = await lazyModule(import('./probe-tags.js'));
  const tags = await tagLinesOf(opened, (message) => report(`${label}: ${message}`));
  await opened.close();
  const trackLines = tracks.length > 0 ? tracks.flatMap((track) => linesOf(track, tracks.length)) : ['No audio track'];
  return [`Container: ${container}`, ...trackLines, ...tags];
}

function describe(input: string, flags: ProbeFlags, isOneOfMany: boolean): Promise<string> {
  const label = labelOf(input);
  return withSource(input, flags, async (source, network) => {
    const options = { ...network, rawInput: flags.rawInput };
    if (flags.json) {
      const result = await probe(source, options);
      return isOneOfMany ? jsonText({ input: label, ...result }) : jsonText(result, 2);
    }
    const lines = await withInput(source, { ...options, [KEEPS_HEAD]: true }, (opened) => readLines(opened, label));
    return (isOneOfMany ? [`Input: ${label}`, ...lines, ''] : lines).map(plainText).join('\n');
  });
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
