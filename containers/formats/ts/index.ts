import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { unknownFormat } from '../../refusals.js';
import { peekUntil } from '../../shared/scan.js';
import { tracksOf } from '../../shared/systems/tracks.js';
import { TrackSurvey } from './survey.js';

/** `reader` stands at a transport packet, and `spacing` is the distance to the next. */
export async function openTransportStream(
  reader: ByteReader,
  spacing: number,
  options: ContainerOptions,
): Promise<Container> {
  const survey = new TrackSurvey(spacing);
  const streams = await peekUntil(reader, (bytes, atEnd) => survey.find(bytes, atEnd));
  if (streams.length === 0 && !survey.hasFoundProgram) throw unknownFormat(reader.buffered);
  await peekUntil(reader, (bytes, atEnd) => survey.starts?.goOn(bytes, atEnd));
  return { name: 'ts', tracks: await tracksOf(streams, reader, options) };
}
