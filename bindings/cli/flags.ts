import { type Command, InvalidArgumentError, Option } from 'commander';
import { SPEED_RANGE } from '../../codec-core/arguments.js';
import { RAW_ENCODINGS, type RawInput, TIMELINES } from '../../codec-core/format.js';
import { LIMITS } from '../../codec-core/limits.js';

const MAX_THREADS = 256;

/** The flags that say how an input is read. */
export interface InputFlags {
  readonly manifest?: boolean;
  readonly header?: string[];
  readonly rawInput?: RawInput;
}

/** The flags of every subcommand that decodes. */
export interface DecodingFlags extends InputFlags {
  readonly start?: number;
  readonly end?: number;
  readonly rate?: number;
  readonly channels?: number;
  readonly pickChannels?: number[];
  readonly speed?: number;
  readonly timeline?: (typeof TIMELINES)[number];
  readonly track?: number;
  readonly key?: string[];
  readonly keysFile?: string;
  readonly licenseUrl?: string;
  readonly decoder?: string;
  readonly fdkWasm?: string;
  readonly threads?: number;
  readonly gapless: boolean;
  readonly strict?: boolean;
  readonly force?: boolean;
  readonly quiet?: boolean;
}

function parseTime(text: string): number {
  if (!/^(\d+(\.\d*)?|\.\d+|\d+(:[0-5]?\d){1,2}(\.\d*)?)$/.test(text)) {
    throw new InvalidArgumentError('Give seconds or [hh:]mm:ss[.fff].');
  }
  return text.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0);
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

const parseChannels = (text: string): number[] => text.split(/\s*,\s*/).map(wholeNumber(0, LIMITS.channelCount - 1));

function parseSpeed(text: string): number {
  const { min, max } = SPEED_RANGE;
  if (/^[\d.]+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
}

function parseRawInput(text: string): RawInput {
  const [name, rate, channels, ...rest] = text.split(':');
  const encoding = RAW_ENCODINGS.find((known) => known === name);
  if (!encoding || channels === undefined || rest.length > 0) {
    throw new InvalidArgumentError(
      `Give ENCODING:RATE:CHANNELS, such as mulaw:8000:1. The encodings are ${RAW_ENCODINGS.join(', ')}.`,
    );
  }
  return {
    encoding,
    sampleRate: wholeNumber(1, LIMITS.sampleRate)(rate),
    channelCount: wholeNumber(1, LIMITS.channelCount)(channels),
  };
}

const rawInputOption = (): Option =>
  new Option('--raw-input <ENCODING:RATE:CHANNELS>', 'the input has no header, and holds this').argParser(
    parseRawInput,
  );

// Keys, headers and the licence URL are checked later, because commander would quote a bad one in its message.
const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export function addInputFlags(command: Command): Command {
  return command
    .option('--manifest', 'the input is an HLS playlist or a DASH manifest; follow its URLs')
    .option('--header <NAME: VALUE>', "sent to a URL's own origin; may be repeated", collect)
    .addOption(rawInputOption().conflicts('manifest'));
}

export function addDecodingFlags(command: Command): Command {
  return addInputFlags(command)
    .option('--start <T>', 'begin here', parseTime)
    .option('--end <T>', 'stop here', parseTime)
    .option('--rate <HZ>', 'resample to this rate', wholeNumber(1, LIMITS.sampleRate))
    .option('--channels <N>', 'mix to this many channels', wholeNumber(1, LIMITS.channelCount))
    .option('--pick-channels <0,1>', 'keep these channels, in this order, before any mixing', parseChannels)
    .option('--speed <X>', 'change the tempo and keep the pitch', parseSpeed)
    .addOption(new Option('--timeline <NAME>', 'with container, line the audio up with its video').choices(TIMELINES))
    .option('--track <N>', 'the audio track, as probe numbers them', wholeNumber(0, LIMITS.trackCount))
    .option('--key <KID:KEY>', 'a content key, in hex; may be repeated', collect)
    .option('--keys-file <FILE>', 'a JSON Web Key set, or KID:KEY lines')
    .option('--license-url <URL>', 'a Clear Key licence server to ask for keys')
    .option('--decoder <NAME>', 'a decoder that codecs lists, in place of the default')
    .option('--fdk-wasm <FILE>', 'a WASM build of fdk-aac, for AAC-LD, ELD and xHE-AAC')
    .option('--threads <N>', 'the most decoding threads; 0 uses the main one', wholeNumber(0, MAX_THREADS))
    .option('--no-gapless', "keep the encoder's priming and padding")
    .option('--strict', 'fail on damaged or cut input')
    .option('--force', 'replace an existing file')
    .option('-q, --quiet', 'show neither progress nor warnings');
}
