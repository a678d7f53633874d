// An option that no call knows is most likely a mistake. It is only a warning, since programs may keep their own among ours.
import { quote } from '../codec-core/arguments.js';
import type { Warn } from '../containers/container.js';
import type { DecodeStreamOptions } from './options.js';
import type { DecodeToOptions } from './output/decode-to.js';
import type { PeaksOptions } from './peaks/peaks.js';

type OptionName = Extract<keyof (DecodeStreamOptions & DecodeToOptions & PeaksOptions), string>;

/** Each option, and what other tools call it, in lower case. One object may serve several calls, so all are known to each. */
const OTHER_NAMES: Record<OptionName, string> = {
  start: 'from offset seek ss begin starttime startseconds',
  end: 'to stop until endtime endseconds duration length seconds t',
  sampleRate: 'rate sr ar frequency hz resample samplingrate outputsamplerate targetsamplerate',
  channelCount: 'channels ac mono stereo numchannels numberofchannels outputchannelcount',
  pickChannels: 'channel pick channelmap',
  sampleFormat: 'format encoding dtype bitdepth bitspersample',
  chunkFrames: 'chunk chunksize framesize blocksize buffersize',
  speed: 'tempo playbackrate',
  track: 'stream trackindex trackid',
  keys: 'key',
  threads: 'workers maxthreads concurrency',
  signal: 'abort abortsignal timeout',
  onProgress: 'progress',
  onWarning: 'onwarn',
  framesPerBucket: 'samplesperpixel',
  bucketCount: 'buckets width',
  timeline: '',
  gapless: '',
  rawInput: '',
  strict: '',
  session: '',
  decoder: '',
  headers: '',
  fetch: '',
  retries: '',
  exactSeek: '',
  onMetadata: '',
  raw: '',
  bits: '',
};

/** Where renaming is not enough. */
const ADVICE = new Map([
  ['duration', 'end, which is start plus the duration'],
  ['length', 'end, which is start plus the length in seconds'],
  ['mono', 'channelCount: 1'],
  ['stereo', 'channelCount: 2'],
  ['licenseurl', 'to give it to openManifest'],
  ['maxbitrate', 'to give it to openManifest'],
  ['timeout', 'signal: AbortSignal.timeout(ms)'],
]);

/** Whether one letter more, less, changed or swapped with the next makes one word of the other. */
function isSlipOf(typed: string, name: string): boolean {
  let index = 0;
  while (index < name.length && typed[index] === name[index]) index++;
  const [rest, restOfName] = [typed.slice(index), name.slice(index)];
  const swapped = rest.charAt(1) + rest.charAt(0) + rest.slice(2);
  return [rest.slice(1), swapped].includes(restOfName) || [rest, rest.slice(1)].includes(restOfName.slice(1));
}

function adviceFor(given: string): string | undefined {
  const typed = given.toLowerCase().replace(/[-_]/g, '');
  const names = Object.keys(OTHER_NAMES) as OptionName[];
  return (
    ADVICE.get(typed) ??
    names.find((name) => typed !== '' && OTHER_NAMES[name].split(' ').includes(typed)) ??
    names.find((name) => isSlipOf(typed, name.toLowerCase()))
  );
}

export function warnOfUnknownOptions(options: object, warn: Warn, ownNames: readonly string[] = []): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || Object.hasOwn(OTHER_NAMES, name) || ownNames.includes(name)) continue;
    const advice = adviceFor(name);
    const message = `The option ${quote(name)} is not known, and is ignored${advice ? `; did you mean ${advice}?` : ''}`;
    warn({ code: 'UNKNOWN_OPTION', message });
  }
}
