import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import { DecantError, damaged, invalidValue, printable, unsupported } from '../../codec-core/errors.js';
import { checkLimit } from '../../codec-core/limits.js';
import type { Container, Track } from '../../containers/container.js';
import { openContainer } from '../../containers/open.js';
import type { ByteSource } from '../../containers/sources/byte-source.js';
import { openSource, type Source } from '../../containers/sources/open-source.js';
import { callerSlices } from '../../workers/calling-thread.js';
import { getCapability } from '../decoders.js';
import { checkOptions, type DecodeOptions } from '../options.js';
import { WarningLog } from './warning-log.js';

/** An open source with its headers read. */
export interface Input {
  readonly source: ByteSource;
  readonly container: Container;
  readonly log: WarningLog;
}

/** Bytes in memory come without a wait, so a long scan of them would otherwise block the event loop. */
function givingWay(source: ByteSource): ByteSource {
  return {
    ...source,
    async read(byteOffset, maxBytes) {
      if (callerSlices.isOver) await callerSlices.next();
      return source.read(byteOffset, maxBytes);
    },
  };
}

/** Opens a source for `use`, which from then on must close it, unless it throws. */
export async function withInput<Result>(
  given: Source,
  options: DecodeOptions,
  use: (input: Input) => Promise<Result>,
): Promise<Result> {
  checkOptions(options);
  const source = givingWay(await openSource(given, options.signal));
  try {
    const log = new WarningLog(options);
    const container = await openContainer(source, { gapless: options.gapless ?? true, warn: log.warn });
    return await use({ source, container, log });
  } catch (thrown) {
    await source.close();
    throw options.signal?.aborted ? options.signal.reason : thrown;
  }
}

export const canDecode = ({ mime }: CodecDescription): boolean => getCapability(mime) !== null;

export function pickTrack({ name, tracks }: Container, index: number | undefined): Track {
  if (tracks.length === 0) throw new DecantError('UNSUPPORTED_FORMAT', `The ${name} file has no audio track`);
  if (index === undefined) {
    const decodable = tracks.filter((track) => canDecode(track.description));
    return decodable.find((track) => track.isDefault) ?? decodable[0] ?? tracks[0];
  }
  if (index < tracks.length) return tracks[index];
  throw invalidValue(`There is no track ${index}: the audio tracks are numbered from 0 to ${tracks.length - 1}`);
}

/** Throws unless a decoder could be opened on what a file says of itself. */
export function checkDecodable(description: CodecDescription): void {
  const { codec, format } = description;
  if (!canDecode(description)) throw unsupported(`The audio is ${printable(codec)}, which Decant cannot decode`);
  if (!(format.sampleRate >= 1 && format.channelCount >= 1))
    throw damaged('The track has no sample rate or no channels');
  checkLimit('sampleRate', format.sampleRate, 'The sample rate');
  checkLimit('channelCount', format.channelCount, 'The number of channels');
}
